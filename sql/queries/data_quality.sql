-- For each asset and grid: usable days, empty buckets, and the rows that cleaning removed.
-- `removed_share` is of the rows in sessions, as for the gate `max_removed`.
WITH days AS (
    SELECT
        pipeline, asset, grid, min(date) AS first_date, max(date) AS last_date, count(*) AS days,
        count(*) FILTER (WHERE status = 'ok') AS usable_days,
        string_agg(DISTINCT status, ', ' ORDER BY status) FILTER (WHERE status <> 'ok') AS other_statuses,
        sum(n_filled) AS empty_buckets
    FROM daily_measures
    GROUP BY ALL
),

cleaning AS (
    SELECT
        pipeline, asset, sum(rows_read) AS rows_read, sum(rows_removed) AS rows_removed,
        sum(rows_removed) / nullif(sum(rows_in_session), 0) AS removed_share
    FROM daily_cleaning
    GROUP BY ALL
)

SELECT days.*, rows_read, rows_removed, removed_share
FROM days
INNER JOIN cleaning USING (pipeline, asset)
ORDER BY pipeline, asset, grid;
