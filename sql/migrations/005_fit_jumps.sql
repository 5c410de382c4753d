-- What each fit says of the price jumps, and a ranking of models only on what they observe.

CREATE TABLE fit_jumps (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    quantity VARCHAR NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    hpd_low DOUBLE,
    hpd_high DOUBLE,
    ess DOUBLE,
    rhat DOUBLE,
    ess_bulk DOUBLE,
    ess_tail DOUBLE
);

-- Only fits to the very same observations, which `data` fingerprints, are ranked together.
-- Release 1 stored the models without jumps as if they had observed the jump measures too.
CREATE OR REPLACE VIEW model_comparison AS
WITH estimates AS (
    SELECT
        pipeline, asset, fit, standard_error, log_marginal_likelihood_return_iv,
        coalesce(log_marginal_likelihood_return_iv, log_marginal_likelihood) AS log_marginal_likelihood,
        if(log_marginal_likelihood_return_iv IS NULL, observations, 'return, iv') AS observations,
        if(log_marginal_likelihood_return_iv IS NULL, data, data || '-iv') AS data
    FROM marginal_likelihoods
)

SELECT
    pipeline, asset, fit, log_marginal_likelihood, standard_error,
    log_marginal_likelihood - max(log_marginal_likelihood) OVER rivals AS log_bayes_factor,
    rank() OVER (rivals ORDER BY log_marginal_likelihood DESC) AS rank,
    log_marginal_likelihood_return_iv,
    log_marginal_likelihood_return_iv - max(log_marginal_likelihood_return_iv) OVER rivals AS log_bayes_factor_return_iv,
    observations, data
FROM estimates
WINDOW rivals AS (PARTITION BY pipeline, asset, data);
