WITH outlook AS (
    SELECT pipeline, asset, fit, date AS next_date, variance, jump_prob, var_01, es_01
    FROM forecasts
    WHERE actual_return IS NULL
),

refits AS (
    SELECT pipeline, asset, fit, count(*) AS unconverged_refits
    FROM forecast_periods
    WHERE is_refit AND NOT converged
    GROUP BY pipeline, asset, fit
)

SELECT
    id, fit, model, fits.grid, measure, first_date, last_date, fits.n_days, chains, draws, converged, max_rhat, min_ess,
    log_marginal_likelihood, standard_error, log_bayes_factor, fits.observations, data,
    record.n_days AS forecast_days, log_score_return, qlike, breaches, kupiec_p, christoffersen_p,
    next_date, variance, jump_prob, var_01, es_01, unconverged_refits
FROM batch
INNER JOIN fits USING (pipeline, asset)
LEFT JOIN model_comparison USING (pipeline, asset, fit)
LEFT JOIN forecast_evaluation AS record USING (pipeline, asset, fit)
LEFT JOIN outlook USING (pipeline, asset, fit)
LEFT JOIN refits USING (pipeline, asset, fit)
ORDER BY id ASC, model = 'ensemble' DESC, data ASC, log_marginal_likelihood DESC, fit ASC;
