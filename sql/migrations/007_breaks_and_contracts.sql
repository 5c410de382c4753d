-- Sessions with breaks, and futures.

ALTER TABLE daily_measures ADD COLUMN ret_breaks DOUBLE;
ALTER TABLE daily_measures ADD COLUMN contract VARCHAR;
ALTER TABLE daily_measures ADD COLUMN most_traded_contract VARCHAR;

-- The length of an intraday grid's buckets.
CREATE MACRO grid_seconds(grid_name) AS -- noqa: CP05
epoch(try_cast(split_part(grid_name, '-', 1) AS INTERVAL));

-- Rows of another exchange or contract are no fault of the data either, so they count in neither column.
CREATE OR REPLACE VIEW daily_cleaning AS
WITH removals AS (
    SELECT
        pipeline, asset, date,
        sum(rows_removed) FILTER (WHERE rule IN ('outside_session', 'other_type', 'exchange', 'contract')) AS foreign_rows,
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
