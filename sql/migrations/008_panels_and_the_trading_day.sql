-- Grids off the clock, the day's volatility and liquidity, and covariances.

-- Only grids on the clock have buckets that two assets share.
CREATE OR REPLACE VIEW daily_covariance AS
SELECT
    pipeline, a.asset, b.asset AS other_asset, grid, date,
    count(*) AS n_returns,
    sum(a.ret * b.ret) AS covariance,
    sum(a.ret * b.ret) / nullif(sqrt(sum(a.ret * a.ret) * sum(b.ret * b.ret)), 0) AS correlation
FROM bars AS a INNER JOIN bars AS b USING (pipeline, grid, date, time)
WHERE a.asset <> b.asset AND grid_seconds(grid) IS NOT NULL AND a.ret IS NOT NULL AND b.ret IS NOT NULL
GROUP BY ALL;

ALTER TABLE daily_measures ADD COLUMN rv_low DOUBLE;
ALTER TABLE daily_measures ADD COLUMN rv_high DOUBLE;
ALTER TABLE daily_measures ADD COLUMN bv_low DOUBLE;
ALTER TABLE daily_measures ADD COLUMN bv_high DOUBLE;

CREATE TABLE spot_volatility (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    time TIMESTAMP NOT NULL,
    date DATE NOT NULL,
    variance DOUBLE,
    volatility DOUBLE
);

CREATE TABLE daily_liquidity (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    n_trades BIGINT,
    volume DOUBLE,
    traded_value DOUBLE,
    amihud DOUBLE,
    zero_return_share DOUBLE,
    noise_variance DOUBLE,
    quoted_spread DOUBLE,
    n_signed BIGINT NOT NULL,
    buy_share DOUBLE,
    quoted_spread_at_trades DOUBLE,
    effective_spread DOUBLE,
    realized_spread DOUBLE,
    price_impact DOUBLE,
    effective_spread_by_volume DOUBLE,
    realized_spread_by_volume DOUBLE,
    price_impact_by_volume DOUBLE
);

CREATE TABLE tick_covariance (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    other_asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    estimator VARCHAR NOT NULL,
    covariance DOUBLE,
    correlation DOUBLE,
    variance DOUBLE,
    other_variance DOUBLE,
    n_returns INTEGER NOT NULL
);

CREATE TABLE grid_covariance (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    other_asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    date DATE NOT NULL,
    n_returns INTEGER NOT NULL,
    covariance DOUBLE,
    correlation DOUBLE,
    threshold_covariance DOUBLE,
    threshold_correlation DOUBLE,
    semi_pos DOUBLE,
    semi_neg DOUBLE,
    semi_pos_neg DOUBLE,
    semi_neg_pos DOUBLE
);

CREATE TABLE realized_beta (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    other_asset VARCHAR NOT NULL,
    grid VARCHAR NOT NULL,
    date DATE NOT NULL,
    n_returns INTEGER NOT NULL,
    beta DOUBLE,
    continuous_beta DOUBLE,
    jump_beta DOUBLE,
    n_jumps INTEGER NOT NULL,
    jump_variation DOUBLE
);

CREATE TABLE input_pairs (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    digest VARCHAR NOT NULL,
    is_complete BOOLEAN NOT NULL,
    checksum STRUCT(n_rows BIGINT, method VARCHAR, total UBIGINT)
);

CREATE TABLE shard_ticks (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    date DATE NOT NULL,
    nanoseconds BIGINT NOT NULL,
    price DOUBLE NOT NULL
);

CREATE TABLE covariance_forecasts (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    other_asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    date DATE NOT NULL,
    span VARCHAR NOT NULL,
    covariance DOUBLE,
    correlation DOUBLE
);
