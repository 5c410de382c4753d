-- Calibrated p-values, and the tests on all ticks.

ALTER TABLE daily_measures ADD COLUMN pabv DOUBLE;
ALTER TABLE daily_measures ADD COLUMN jump_share DOUBLE;
ALTER TABLE daily_jumps ADD COLUMN critical_value DOUBLE;

CREATE TABLE drift_bursts (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    time TIMESTAMP NOT NULL,
    statistic DOUBLE,
    p_value DOUBLE,
    size DOUBLE,
    ret_after DOUBLE
);

CREATE TABLE daily_twins (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    n_days INTEGER NOT NULL,
    n_ticks BIGINT NOT NULL,
    irregularity DOUBLE,
    volatility DOUBLE,
    price_step DOUBLE,
    bounce DOUBLE,
    within_day_sd DOUBLE,
    half_life DOUBLE,
    day_to_day_sd DOUBLE,
    peak_variance DOUBLE,
    peak_minute DOUBLE
);

CREATE TABLE twin_memory (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    memory BLOB NOT NULL
);
