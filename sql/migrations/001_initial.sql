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
    errors VARCHAR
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
    rs_neg DOUBLE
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
    jump_size DOUBLE
);

CREATE TABLE intraday_jumps (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    test VARCHAR NOT NULL,
    time TIMESTAMP NOT NULL,
    date DATE NOT NULL,
    statistic DOUBLE,
    size DOUBLE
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
    min_ess DOUBLE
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
