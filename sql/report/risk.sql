SELECT
    id, fit, date, horizon, level, span, variance, value_at_risk, expected_shortfall, is_calibrated,
    n_days, breaches, traffic_light, holds, suspected_splits
FROM batch
INNER JOIN risk_outlook USING (pipeline, asset)
ORDER BY id ASC, fit ASC, horizon ASC, level ASC, span DESC;
