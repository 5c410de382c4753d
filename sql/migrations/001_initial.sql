-- Keys are kept unique by replacing rows in one transaction; an index would cost memory and slow bulk appends.

CREATE TABLE runs (
    run_id BIGINT NOT NULL,
    pipeline VARCHAR NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    status VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    config VARCHAR NOT NULL,
    arguments VARCHAR NOT NULL,
    errors VARCHAR,
    settings VARCHAR NOT NULL,
    shard_index UBIGINT,
    shard_count UBIGINT,
    inputs VARCHAR,
    summary VARCHAR
);

CREATE TABLE input_files (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR,
    first_date DATE,
    last_date DATE,
    file VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    stamp VARCHAR,
    scope VARCHAR NOT NULL
);

CREATE TABLE input_days (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    rows_read BIGINT NOT NULL,
    has_rows BOOLEAN NOT NULL,
    digest VARCHAR,
    is_archived BOOLEAN NOT NULL,
    run_id BIGINT NOT NULL
);

CREATE TABLE daily_measures (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    date DATE NOT NULL,
    status VARCHAR NOT NULL,
    n_obs BIGINT,
    n_returns INTEGER,
    n_filled INTEGER,
    ret DOUBLE,
    rv DOUBLE,
    bv DOUBLE,
    tq DOUBLE,
    rq DOUBLE,
    minrv DOUBLE,
    minrq DOUBLE,
    medrv DOUBLE,
    medrq DOUBLE,
    trv DOUBLE,
    ctbv DOUBLE,
    cttq DOUBLE,
    rs_pos DOUBLE,
    rs_neg DOUBLE,
    open DOUBLE,
    close DOUBLE,
    ret_overnight DOUBLE,
    rskew DOUBLE,
    rkurt DOUBLE,
    rrange DOUBLE,
    rv_sub DOUBLE,
    bv_sub DOUBLE,
    rk DOUBLE,
    tsrv DOUBLE,
    parv DOUBLE
);

CREATE TABLE daily_jumps (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    date DATE NOT NULL,
    test VARCHAR NOT NULL,
    statistic DOUBLE,
    p_value DOUBLE,
    is_jump BOOLEAN,
    jump_size DOUBLE,
    iv DOUBLE
);

CREATE TABLE daily_highlow (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    date DATE NOT NULL,
    iv_l DOUBLE,
    iv_p DOUBLE,
    ssj_l DOUBLE,
    ssj_p DOUBLE,
    sspj_l DOUBLE,
    sspj_p DOUBLE,
    ssnj_l DOUBLE,
    ssnj_p DOUBLE,
    iq DOUBLE,
    tj DOUBLE,
    tj_pos DOUBLE,
    tj_neg DOUBLE
);

CREATE TABLE null_distributions (
    design VARCHAR NOT NULL,
    quantiles VARCHAR NOT NULL
);

CREATE TABLE intraday_jumps (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    test VARCHAR NOT NULL,
    time TIMESTAMP NOT NULL,
    date DATE NOT NULL,
    statistic DOUBLE,
    size DOUBLE,
    p_value DOUBLE
);

CREATE TABLE bars (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    time TIMESTAMP NOT NULL,
    date DATE NOT NULL,
    price DOUBLE NOT NULL,
    high DOUBLE NOT NULL,
    low DOUBLE NOT NULL,
    n_obs BIGINT NOT NULL,
    ret DOUBLE
);

CREATE TABLE cleaning_log (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    rule VARCHAR NOT NULL,
    rows_removed BIGINT NOT NULL
);

CREATE TABLE skipped_rows (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR,
    file VARCHAR NOT NULL,
    line BIGINT NOT NULL,
    content VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);

CREATE TABLE fits (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    measure VARCHAR,
    first_date DATE NOT NULL,
    last_date DATE NOT NULL,
    n_days INTEGER NOT NULL,
    chains INTEGER NOT NULL,
    draws INTEGER NOT NULL,
    seed UBIGINT NOT NULL,
    converged BOOLEAN NOT NULL,
    max_rhat DOUBLE,
    min_ess DOUBLE,
    observations VARCHAR NOT NULL,
    priors VARCHAR NOT NULL
);

CREATE TABLE input_fits (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    n_days INTEGER NOT NULL,
    settings VARCHAR NOT NULL,
    data VARCHAR NOT NULL,
    run_id BIGINT NOT NULL
);

CREATE TABLE fit_parameters (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    mean DOUBLE,
    sd DOUBLE,
    hpd_low DOUBLE,
    hpd_high DOUBLE,
    ess DOUBLE,
    rhat DOUBLE,
    ess_bulk DOUBLE,
    ess_tail DOUBLE
);

CREATE TABLE fit_cojumps (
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

CREATE TABLE fit_states (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    date DATE NOT NULL,
    variance DOUBLE,
    price_jump_prob DOUBLE,
    variance_jump_prob DOUBLE,
    price_intensity DOUBLE,
    variance_intensity DOUBLE,
    variance_sd DOUBLE,
    price_intensity_sd DOUBLE,
    variance_intensity_sd DOUBLE
);

CREATE TABLE fit_draws (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    chain INTEGER NOT NULL,
    draw INTEGER NOT NULL,
    value DOUBLE
);

CREATE TABLE filtered_states (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    date DATE NOT NULL,
    variance DOUBLE,
    price_jump_prob DOUBLE,
    variance_jump_prob DOUBLE
);

CREATE TABLE forecasts (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    date DATE NOT NULL,
    variance DOUBLE,
    jump_prob DOUBLE,
    var_01 DOUBLE,
    es_01 DOUBLE,
    log_score DOUBLE,
    log_score_return DOUBLE,
    log_score_iv DOUBLE,
    log_score_jumps DOUBLE,
    rv DOUBLE,
    actual_return DOUBLE,
    actual_rv DOUBLE,
    fitted_through DATE NOT NULL,
    converged BOOLEAN NOT NULL
);

CREATE TABLE forecast_periods (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    fitted_through DATE NOT NULL,
    is_refit BOOLEAN NOT NULL,
    converged BOOLEAN NOT NULL,
    training VARCHAR NOT NULL,
    data VARCHAR NOT NULL,
    draws VARCHAR NOT NULL
);

CREATE TABLE forecast_evaluation (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    n_days INTEGER NOT NULL,
    log_score DOUBLE,
    log_score_return DOUBLE,
    log_score_iv DOUBLE,
    log_score_jumps DOUBLE,
    qlike DOUBLE,
    breaches INTEGER NOT NULL,
    kupiec_p DOUBLE,
    christoffersen_p DOUBLE
);

CREATE TABLE forecast_comparison (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    other_fit VARCHAR NOT NULL,
    loss VARCHAR NOT NULL,
    n_days INTEGER NOT NULL,
    mean_advantage DOUBLE,
    dm_statistic DOUBLE,
    p_value DOUBLE
);

CREATE TABLE marginal_likelihoods (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    observations VARCHAR NOT NULL,
    data VARCHAR NOT NULL,
    log_marginal_likelihood DOUBLE,
    standard_error DOUBLE,
    log_marginal_likelihood_return_iv DOUBLE
);

-- Only fits to the very same observations, which `data` fingerprints, are ranked together.
CREATE VIEW model_comparison AS
SELECT
    pipeline, asset, fit, log_marginal_likelihood, standard_error,
    log_marginal_likelihood - max(log_marginal_likelihood) OVER rivals AS log_bayes_factor,
    rank() OVER (rivals ORDER BY log_marginal_likelihood DESC) AS rank,
    log_marginal_likelihood_return_iv,
    log_marginal_likelihood_return_iv - max(log_marginal_likelihood_return_iv) OVER rivals AS log_bayes_factor_return_iv,
    observations, data
FROM marginal_likelihoods
WINDOW rivals AS (PARTITION BY pipeline, asset, data);

CREATE VIEW cumulative_log_scores AS
WITH scores AS (
    UNPIVOT (SELECT pipeline, asset, fit, date, log_score AS joint, log_score_return AS "return", log_score_iv AS iv, log_score_jumps AS jumps FROM forecasts)
    ON joint, "return", iv, jumps INTO NAME loss VALUE score
)

SELECT
    c.pipeline, c.asset, c.fit, c.other_fit, c.loss AS part, a.date,
    sum(a.score - b.score) OVER (PARTITION BY c.pipeline, c.asset, c.fit, c.other_fit, c.loss ORDER BY a.date) AS difference
FROM forecast_comparison AS c
INNER JOIN scores AS a USING (pipeline, asset, fit, loss)
INNER JOIN scores AS b ON (b.pipeline, b.asset, b.fit, b.loss, b.date) = (c.pipeline, c.asset, c.other_fit, c.loss, a.date);

-- Benjamini and Hochberg (1995), across an asset's days. A view, because a day's q-value depends on later days.
CREATE VIEW daily_jumps_fdr AS
SELECT
    pipeline, asset, grid, date, test, p_value,
    min(adjusted) OVER (PARTITION BY pipeline, asset, grid, test ORDER BY p_value DESC) AS q_value
FROM (
    SELECT *, p_value / cume_dist() OVER (PARTITION BY pipeline, asset, grid, test ORDER BY p_value) AS adjusted
    FROM daily_jumps
    WHERE p_value IS NOT NULL
);

CREATE VIEW daily_covariance AS
SELECT
    pipeline, a.asset, b.asset AS other_asset, grid, date,
    count(*) AS n_returns,
    sum(a.ret * b.ret) AS covariance,
    sum(a.ret * b.ret) / nullif(sqrt(sum(a.ret * a.ret) * sum(b.ret * b.ret)), 0) AS correlation
FROM bars AS a INNER JOIN bars AS b USING (pipeline, grid, date, time)
WHERE a.asset <> b.asset AND grid <> 'daily' AND a.ret IS NOT NULL AND b.ret IS NOT NULL
GROUP BY ALL;

CREATE VIEW cojumps AS
SELECT pipeline, a.asset, b.asset AS other_asset, grid, test, time, a.date, a.size, b.size AS other_size
FROM intraday_jumps AS a INNER JOIN intraday_jumps AS b USING (pipeline, grid, test, time)
WHERE a.asset <> b.asset;
