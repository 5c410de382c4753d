SELECT id, fit, parameter, mean, sd, hpd_low, hpd_high, ess, rhat
FROM batch
INNER JOIN fit_parameters USING (pipeline, asset)
ORDER BY id, fit, fit_parameters.rowid;
