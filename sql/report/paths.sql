-- The grid prices of the five largest jump days, in percent from where the day's returns start.
WITH largest AS (
    SELECT id, pipeline, asset, grid, date, abs(jump_size) AS size
    FROM (SELECT *, main_test AS test FROM batch WHERE grid <> 'daily')
    INNER JOIN daily_jumps USING (pipeline, asset, grid, test)
    INNER JOIN daily_measures USING (pipeline, asset, grid, date)
    WHERE is_jump AND status = 'ok'
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY abs(jump_size) DESC, date ASC) <= 5
),

sessions AS (
    SELECT id, date, session_open(time) AS opens FROM largest INNER JOIN bars USING (pipeline, asset, grid, date) GROUP BY id, date
)

SELECT
    id, date, (epoch(time) - opens) / 3600 AS hours,
    100 * coalesce(sum(ret) OVER (PARTITION BY id, date ORDER BY time), 0) AS change
FROM largest
INNER JOIN sessions USING (id, date)
INNER JOIN bars USING (pipeline, asset, grid, date)
ORDER BY id ASC, size DESC, date ASC, time ASC;
