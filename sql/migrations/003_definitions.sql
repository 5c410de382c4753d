-- Definitions that the gates, the named queries and the report share.

-- Rows outside the session or of another type are no fault of the data, so they count in neither column.
CREATE VIEW daily_cleaning AS
WITH removals AS (
    SELECT
        pipeline, asset, date,
        sum(rows_removed) FILTER (WHERE rule IN ('outside_session', 'other_type')) AS foreign_rows,
        sum(rows_removed) AS all_rows
    FROM cleaning_log
    GROUP BY pipeline, asset, date
)

SELECT
    pipeline, asset, date, rows_read,
    (rows_read - coalesce(foreign_rows, 0))::BIGINT AS rows_in_session,
    (coalesce(all_rows, 0) - coalesce(foreign_rows, 0))::BIGINT AS rows_removed
FROM input_days
LEFT JOIN removals USING (pipeline, asset, date);

-- An aggregate of a day's `bars.time`, in seconds since 1970. A bar's time is its end, so the session opens one step before the first.
CREATE MACRO session_open(bar_end) AS -- noqa: CP05
2 * epoch(min(bar_end)) - epoch(list_extract(min(bar_end, 2), 2));
