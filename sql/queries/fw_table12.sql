-- Correlations between assets' jump probabilities, by svjd and by the L-estimator (Fičura and Witzany, 2019, Table 12).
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
)

SELECT
    pipeline, fit, a.asset, b.asset AS other_asset, count(*) AS days,
    nullif(corr(a.svjd, b.svjd), 'nan') AS svjd, nullif(corr(a.l_estimator, b.l_estimator), 'nan') AS l_estimator
FROM estimates AS a
INNER JOIN estimates AS b USING (pipeline, fit, date)
WHERE a.asset < b.asset
GROUP BY pipeline, fit, a.asset, b.asset
ORDER BY pipeline, fit, a.asset, b.asset;
