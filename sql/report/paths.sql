-- The grid prices of the five largest jump days, in percent from where the day's returns start.
WITH largest AS (
    SELECT id, pipeline, asset, grid, date, abs(jump_size) AS size
    FROM (SELECT *, main_test AS test FROM batch WHERE grid <> 'daily')
    INNER JOIN daily_jumps USING (pipeline, asset, grid, test)
    INNER JOIN daily_measures USING (pipeline, asset, grid, date)
    WHERE is_jump AND status = 'ok'
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY abs(jump_size) DESC, date ASC) <= 5
),

steps AS (
    SELECT
        id, size, date, time, ret,
        least(epoch(time - lag(time) OVER (PARTITION BY id, date ORDER BY time)), grid_seconds(grid)) AS seconds
    FROM largest
    INNER JOIN bars USING (pipeline, asset, grid, date)
)

SELECT id, date, sum(seconds) OVER so_far / 3600 AS hours, 100 * coalesce(sum(ret) OVER so_far, 0) AS change
FROM steps
WINDOW so_far AS (PARTITION BY id, date ORDER BY time)
ORDER BY id ASC, size DESC, date ASC, time ASC;
