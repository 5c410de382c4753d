-- $1 is a pipeline, or empty for all.
WITH portfolios AS (
    SELECT pipeline, asset, fit FROM fits WHERE model = 'portfolio'
)

SELECT
    pipeline, fit, date, horizon, level, span, variance, value_at_risk, expected_shortfall, is_calibrated,
    n_days, breaches, traffic_light, holds, suspected_splits
FROM risk_outlook
INNER JOIN portfolios USING (pipeline, asset, fit)
WHERE $1 IN ('', pipeline)
ORDER BY pipeline ASC, fit ASC, horizon ASC, level ASC, span DESC;
