WITH verdicts AS (
    SELECT id, date, test, is_jump
    FROM batch
    INNER JOIN daily_jumps USING (pipeline, asset, grid)
    INNER JOIN daily_measures USING (pipeline, asset, grid, date)
    WHERE is_jump IS NOT NULL AND status = 'ok'
)

SELECT
    id, a.test, b.test AS other_test,
    100 * avg(a.is_jump::INTEGER) AS flagged,
    100 * avg(b.is_jump::INTEGER) FILTER (WHERE a.is_jump) AS shared
FROM verdicts AS a
INNER JOIN verdicts AS b USING (id, date)
GROUP BY id, a.test, b.test
ORDER BY id, a.test, b.test;
