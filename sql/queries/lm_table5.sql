-- Each jump that the test lm finds, with the mean and deviation of the sizes (Lee and Mykland, 2006, Table V).
-- Sizes are in percent, and `time` is the end of the interval in UTC.
SELECT
    pipeline, asset, grid, date, time, 100 * size AS size_percent, statistic, p_value,
    avg(100 * size) OVER series AS mean_size, stddev(100 * size) OVER series AS sd_size
FROM intraday_jumps
WHERE test = 'lm'
WINDOW series AS (PARTITION BY pipeline, asset, grid)
ORDER BY pipeline, asset, grid, time;
