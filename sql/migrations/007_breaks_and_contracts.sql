-- Sessions with breaks, and futures.

ALTER TABLE daily_measures ADD COLUMN ret_breaks DOUBLE;
ALTER TABLE daily_measures ADD COLUMN contract VARCHAR;
ALTER TABLE daily_measures ADD COLUMN most_traded_contract VARCHAR;

-- The length of an intraday grid's buckets.
CREATE MACRO grid_seconds(grid_name) AS -- noqa: CP05
epoch(try_cast(split_part(grid_name, '-', 1) AS INTERVAL));
