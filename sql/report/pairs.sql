-- Each day's correlation of each pair of the chosen assets, by the best method that their pipeline has.
CREATE TEMP VIEW pairs AS
WITH correlations AS (
    SELECT
        pipeline, asset, other_asset, date, correlation, 'the estimator ' || estimator AS source,
        if(estimator = 'kernel', 1, 2) AS preference
    FROM tick_covariance
    UNION ALL
    SELECT
        pipeline, asset, other_asset, date, correlation, 'the grid ' || grid AS source,
        if(grid LIKE '5m-%', 3, 4) AS preference
    FROM grid_covariance
    UNION ALL
    SELECT
        pipeline, asset, other_asset, date, correlation,
        concat('the forecast of ', fit, ' for ', date, ', ', replace(span, '_', ' ')) AS source, 5 AS preference
    FROM covariance_forecasts
),

best AS (
    SELECT pipeline, arg_min(source, (preference, source)) AS source FROM correlations GROUP BY pipeline
),

chosen AS (
    SELECT pipeline, asset FROM assets
),

others AS (
    SELECT pipeline, asset AS other_asset FROM assets
)

SELECT pipeline, source, asset, other_asset, date, correlation
FROM correlations
INNER JOIN best USING (pipeline, source)
INNER JOIN chosen USING (pipeline, asset)
INNER JOIN others USING (pipeline, other_asset)
WHERE asset <> other_asset AND correlation IS NOT NULL;
