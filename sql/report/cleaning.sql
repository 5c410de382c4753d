WITH totals AS (
    SELECT id, pipeline, asset, sum(rows_read) AS rows_read, sum(rows_removed) / sum(rows_in_session) AS removed_share
    FROM batch
    INNER JOIN daily_cleaning USING (pipeline, asset)
    GROUP BY id, pipeline, asset
)

SELECT id, rule, removed_share, rows_read::BIGINT AS rows_read, sum(rows_removed)::BIGINT AS rows_removed
FROM totals
INNER JOIN cleaning_log USING (pipeline, asset)
GROUP BY id, rule, removed_share, rows_read
ORDER BY id, rule;
