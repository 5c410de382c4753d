SELECT id, fit, date, var_01, actual_return, log_score_return
FROM batch
INNER JOIN forecasts USING (pipeline, asset)
WHERE actual_return IS NOT NULL
ORDER BY id, fit, date;
