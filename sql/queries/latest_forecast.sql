-- Each fit's latest forecast: volatility, value at risk and expected shortfall in percent for that day.
SELECT
    pipeline, asset, fit, date, variance, sqrt(variance) AS volatility, jump_prob, var_01, es_01,
    fitted_through, converged
FROM forecasts
QUALIFY date = max(date) OVER (PARTITION BY pipeline, asset, fit)
ORDER BY pipeline, asset, fit;
