SELECT id, fit_states.* EXCLUDE (pipeline, asset)
FROM batch
INNER JOIN fit_states USING (pipeline, asset)
ORDER BY id, fit, date;
