WITH totals AS (
    SELECT id, pipeline, asset, sum(rows_read) AS rows_read
    FROM batch
    INNER JOIN input_days USING (pipeline, asset)
    GROUP BY id, pipeline, asset
)

SELECT id, rule, rows_read::BIGINT AS rows_read, sum(rows_removed)::BIGINT AS rows_removed
FROM totals
INNER JOIN cleaning_log USING (pipeline, asset)
GROUP BY id, rule, rows_read
ORDER BY id, rule;
