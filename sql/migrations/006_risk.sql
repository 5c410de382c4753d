-- Calibrated value at risk for each span, horizon and level, its backtests, and the weights of ensembles.

ALTER TABLE forecasts ADD COLUMN model_var_01 DOUBLE;
ALTER TABLE forecasts ADD COLUMN model_es_01 DOUBLE;
ALTER TABLE forecasts ADD COLUMN is_calibrated BOOLEAN;
-- Release 1 stored the model's own figures. They stay, marked, until the next run that fits.
UPDATE forecasts SET model_var_01 = var_01, model_es_01 = es_01, is_calibrated = FALSE;

ALTER TABLE forecast_evaluation ADD COLUMN fz0 DOUBLE;
ALTER TABLE forecast_evaluation ADD COLUMN impossible_days INTEGER;

CREATE TABLE risk_forecasts (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    date DATE NOT NULL,
    horizon INTEGER NOT NULL,
    level DOUBLE NOT NULL,
    span VARCHAR NOT NULL,
    variance DOUBLE,
    value_at_risk DOUBLE,
    expected_shortfall DOUBLE,
    actual_return DOUBLE,
    is_calibrated BOOLEAN NOT NULL,
    is_suspected_split BOOLEAN NOT NULL
);

CREATE TABLE risk_backtests (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    level DOUBLE NOT NULL,
    span VARCHAR NOT NULL,
    n_days INTEGER NOT NULL,
    breaches INTEGER NOT NULL,
    kupiec_p DOUBLE,
    christoffersen_p DOUBLE,
    shortfall_ratio DOUBLE,
    shortfall_p DOUBLE,
    fz0 DOUBLE,
    recent_breaches INTEGER,
    traffic_light VARCHAR,
    holds BOOLEAN,
    unjudged_days INTEGER NOT NULL,
    suspected_splits INTEGER NOT NULL
);

CREATE TABLE model_confidence_set (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    loss VARCHAR NOT NULL,
    n_days INTEGER NOT NULL,
    mean_loss DOUBLE,
    p_value DOUBLE,
    is_in_set BOOLEAN NOT NULL
);

CREATE TABLE ensemble_weights (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    fit VARCHAR NOT NULL,
    date DATE NOT NULL,
    member VARCHAR NOT NULL,
    weight DOUBLE
);

CREATE TABLE input_assets (
    pipeline VARCHAR NOT NULL,
    asset VARCHAR NOT NULL,
    source INTEGER NOT NULL
);

CREATE VIEW risk_outlook AS
WITH next_days AS (
    SELECT pipeline, asset, fit, date
    FROM forecasts
    INNER JOIN fits USING (pipeline, asset, fit)
    WHERE actual_return IS NULL
)

SELECT
    pipeline, asset, fit, date, horizon, level, span, variance, value_at_risk, expected_shortfall, is_calibrated,
    n_days, breaches, traffic_light, holds, suspected_splits
FROM risk_forecasts
INNER JOIN next_days USING (pipeline, asset, fit, date)
LEFT JOIN risk_backtests USING (pipeline, asset, fit, horizon, level, span);
