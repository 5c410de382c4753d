-- Moments of the grid returns in basis points, with the Jarque-Bera test and the Ljung-Box test of their squares.
-- The Ljung-Box test has 20 lags, and treats the usable days' returns as one series.
WITH grid_returns AS (
    SELECT
        pipeline, asset, grid, 1e4 * bars.ret AS r,
        row_number() OVER (series ORDER BY time) AS i,
        r - avg(r) OVER series AS deviation,
        r * r - avg(r * r) OVER series AS square_deviation
    FROM bars
    INNER JOIN daily_measures USING (pipeline, asset, grid, date)
    WHERE status = 'ok' AND bars.ret IS NOT NULL
    WINDOW series AS (PARTITION BY pipeline, asset, grid)
),

moments AS (
    SELECT
        pipeline, asset, grid, count(*) AS n, avg(r) AS mean, stddev(r) AS sd,
        avg(pow(deviation, 3)) / nullif(pow(avg(pow(deviation, 2)), 1.5), 0) AS skewness,
        avg(pow(deviation, 4)) / nullif(pow(avg(pow(deviation, 2)), 2), 0) - 3 AS excess_kurtosis,
        nullif(sum(pow(square_deviation, 2)), 0) AS square_spread
    FROM grid_returns
    GROUP BY ALL
),

lagged AS (
    SELECT pipeline, asset, grid, k, i + k AS i, square_deviation AS earlier
    FROM grid_returns
    CROSS JOIN range(1, 21) AS lags (k)
),

covariances AS (
    SELECT pipeline, asset, grid, k, sum(square_deviation * earlier) AS covariance
    FROM lagged
    INNER JOIN grid_returns USING (pipeline, asset, grid, i)
    GROUP BY ALL
),

tests AS (
    SELECT
        pipeline, asset, grid, n, mean, sd, skewness, excess_kurtosis,
        n / 6 * (pow(skewness, 2) + pow(excess_kurtosis, 2) / 4) AS jarque_bera,
        sum(n * (n + 2.0) * pow(covariance / square_spread, 2) / (n - k)) FILTER (WHERE n > 20) AS ljung_box
    FROM moments
    LEFT JOIN covariances USING (pipeline, asset, grid)
    GROUP BY pipeline, asset, grid, n, mean, sd, skewness, excess_kurtosis
)

-- With an even number of degrees of freedom, the chi-squared tail is a finite sum.
SELECT
    tests.*,
    exp(-jarque_bera / 2) AS jarque_bera_p,
    (SELECT sum(exp(-ljung_box / 2) * pow(ljung_box / 2, j) / gamma(j + 1)) FROM range(10) AS terms (j)) AS ljung_box_p
FROM tests
ORDER BY pipeline, asset, grid;
