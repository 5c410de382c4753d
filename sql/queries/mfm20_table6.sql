-- Daily returns, robust variance, jump days and jump sizes (Maneesoonthorn, Forbes and Martin, 2020, Table 6).
-- In percent, and percent squared. Skewness and excess kurtosis are corrected for the sample's size.
WITH days AS (
    SELECT
        pipeline, asset, grid, test, 100 * ret AS ret, 1e4 * iv AS iv, nullif(100 * jump_size, 0) AS jump_size,
        (p_value < 0.01)::INTEGER AS jump_at_1_percent,
        (p_value < 0.005)::INTEGER AS jump_at_half_percent,
        (p_value < 0.001)::INTEGER AS jump_at_tenth_percent
    FROM daily_measures
    INNER JOIN daily_jumps USING (pipeline, asset, grid, date)
    WHERE status = 'ok' AND p_value IS NOT NULL
),

series AS (
    SELECT
        pipeline, asset, grid, test,
        unnest([
            'return', 'iv', 'jump size', 'jump at 1 %', 'jump at 0.5 %', 'jump at 0.1 %'
        ]) AS quantity,
        unnest([ret, iv, jump_size, jump_at_1_percent, jump_at_half_percent, jump_at_tenth_percent]) AS x
    FROM days
)

SELECT
    pipeline, asset, grid, test, quantity, count(*) AS days, avg(x) AS mean, median(x) AS median, stddev(x) AS sd,
    if(stddev(x) > 0, skewness(x), NULL) AS skewness, kurtosis(x) AS excess_kurtosis, min(x) AS min, max(x) AS max
FROM series
WHERE x IS NOT NULL
GROUP BY pipeline, asset, grid, test, quantity
ORDER BY pipeline, asset, grid, test, quantity;
