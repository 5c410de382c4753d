-- Each fit's latest forecast: volatility, value at risk and expected shortfall in percent for that day.
-- It is for the day after the data. A fit has none while its forecasts lag behind the stored days.
WITH stored AS (
    SELECT pipeline, asset, grid, min(date) AS first_stored, max(date) AS last_stored FROM daily_measures GROUP BY ALL
)

SELECT
    pipeline, asset, fit, date, variance, sqrt(variance) AS volatility, jump_prob, var_01, es_01,
    fitted_through, forecasts.converged, is_calibrated
FROM forecasts
INNER JOIN fits USING (pipeline, asset, fit)
INNER JOIN stored USING (pipeline, asset, grid)
-- Release 1 kept fits to days that it had dropped, and its stores may still hold them.
WHERE actual_return IS NULL AND first_stored <= first_date AND last_date <= last_stored
ORDER BY pipeline, asset, fit;
