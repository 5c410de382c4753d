-- For each asset and grid: usable days, empty buckets, and the rows that cleaning removed.
-- `removed_share` leaves out rows outside the session or of another type, as the gate `max_removed` does.
WITH days AS (
    SELECT
        pipeline, asset, grid, min(date) AS first_date, max(date) AS last_date, count(*) AS days,
        count(*) FILTER (WHERE status = 'ok') AS usable_days,
        string_agg(DISTINCT status, ', ' ORDER BY status) FILTER (WHERE status <> 'ok') AS other_statuses,
        sum(n_filled) AS empty_buckets
    FROM daily_measures
    GROUP BY ALL
),

inputs AS (
    SELECT pipeline, asset, sum(rows_read) AS rows_read FROM input_days GROUP BY ALL
),

cleaning AS (
    SELECT
        pipeline, asset,
        sum(rows_removed) FILTER (WHERE rule IN ('outside_session', 'other_type')) AS foreign_rows,
        sum(rows_removed) FILTER (WHERE rule NOT IN ('outside_session', 'other_type')) AS removed
    FROM cleaning_log
    GROUP BY ALL
)

SELECT
    days.*, rows_read, coalesce(removed, 0) AS rows_removed,
    coalesce(removed, 0) / nullif(rows_read - coalesce(foreign_rows, 0), 0) AS removed_share
FROM days
INNER JOIN inputs USING (pipeline, asset)
LEFT JOIN cleaning USING (pipeline, asset)
ORDER BY pipeline, asset, grid;
