-- Correlations between the jump probabilities of svjd and of the L-estimator (Fičura and Witzany, 2019, Table 11).
-- The L-estimator is the Gumbel probability of a day's return against the bipower variation of the 15 before it.
WITH products AS (
    SELECT
        pipeline, asset, fit, date, ret, price_jump_prob, n_days,
        abs(ret * lag(ret) OVER (PARTITION BY pipeline, asset, fit ORDER BY date)) AS product
    FROM fits
    INNER JOIN fit_states USING (pipeline, asset, fit)
    INNER JOIN daily_measures USING (pipeline, asset, grid, date)
    WHERE model = 'svjd'
),

estimates AS (
    SELECT
        pipeline, asset, fit, date, price_jump_prob AS svjd,
        abs(ret) / sqrt(pi() / 2 * nullif(avg(product) OVER earlier, 0)) AS z,
        sqrt(2 * ln(n_days)) AS root,
        exp(-exp(root * (root - z) - ln(pi() * ln(n_days)) / 2)) AS l_estimator
    FROM products
    WINDOW earlier AS (PARTITION BY pipeline, asset, fit ORDER BY date ROWS BETWEEN 14 PRECEDING AND 1 PRECEDING)
    QUALIFY count(product) OVER earlier = 14
),

-- Ties get the mean of their ranks.
ranked AS (
    SELECT
        *,
        rank() OVER by_svjd + count(*) OVER by_svjd AS svjd_rank,
        rank() OVER by_l + count(*) OVER by_l AS l_rank
    FROM estimates
    WHERE l_estimator IS NOT NULL
    WINDOW
        by_svjd AS (PARTITION BY pipeline, asset, fit ORDER BY svjd),
        by_l AS (PARTITION BY pipeline, asset, fit ORDER BY l_estimator)
)

SELECT
    pipeline, asset, fit, count(*) AS days,
    nullif(corr(svjd, l_estimator), 'nan') AS pearson, nullif(corr(svjd_rank, l_rank), 'nan') AS spearman
FROM ranked
GROUP BY pipeline, asset, fit
ORDER BY pipeline, asset, fit;
