-- The sizes of positive and of negative jumps, in percent. It needs abd, lm, highlow or gumbel.
-- Skewness and excess kurtosis are corrected for the sample's size.
WITH jumps AS (
    SELECT pipeline, asset, grid, test, if(size > 0, 'positive', 'negative') AS sign, 100 * size AS x
    FROM intraday_jumps
    WHERE size <> 0
)

SELECT
    pipeline, asset, grid, test, sign, count(*) AS jumps, avg(x) AS mean, median(x) AS median, stddev(x) AS sd,
    if(stddev(x) > 0, skewness(x), NULL) AS skewness, kurtosis(x) AS excess_kurtosis, min(x) AS min, max(x) AS max
FROM jumps
GROUP BY pipeline, asset, grid, test, sign
ORDER BY pipeline, asset, grid, test, sign;
