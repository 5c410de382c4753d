-- Mean realized variance on each grid, over the days that are usable on all of them.
WITH days AS (
    SELECT id, m.grid, rv
    FROM batch
    INNER JOIN daily_measures AS m USING (pipeline, asset)
    WHERE m.grid <> 'daily'
    QUALIFY bool_and(status = 'ok') OVER (PARTITION BY id, date)
)

SELECT id, grid, 1e4 * avg(rv) AS variance FROM days GROUP BY id, grid ORDER BY id, grid;
