-- The spot variance in each bucket of the day: its mean over the usable days, and the last of them.
WITH buckets AS (
    SELECT
        id, date, grid_seconds(grid) / 3600 AS hours, 1e4 * variance AS variance,
        row_number() OVER (PARTITION BY id, date ORDER BY time) AS bucket,
        date = max(date) OVER (PARTITION BY id) AS is_latest
    FROM batch
    INNER JOIN spot_volatility USING (pipeline, asset, grid)
    INNER JOIN daily_measures USING (pipeline, asset, grid, date)
    WHERE status = 'ok'
)

SELECT
    id, bucket, bucket * min(hours) AS hours, avg(variance) AS variance,
    min(variance) FILTER (WHERE is_latest) AS latest, max(date) AS last_date
FROM buckets
GROUP BY id, bucket
ORDER BY id, bucket;
