-- Among the 150 assets that are in the most pairs, which is as many as a heat map can show.
WITH means AS (
    SELECT pipeline, source, asset, other_asset, avg(correlation) AS correlation
    FROM pairs
    GROUP BY pipeline, source, asset, other_asset
),

shown AS (
    SELECT pipeline, asset, count(*) OVER (PARTITION BY pipeline) AS n_assets
    FROM means
    GROUP BY pipeline, asset
    QUALIFY row_number() OVER (PARTITION BY pipeline ORDER BY count(*) DESC, asset ASC) <= 150
),

others AS (
    SELECT pipeline, asset AS other_asset FROM shown
)

SELECT pipeline, source, asset, other_asset, correlation, n_assets
FROM means
INNER JOIN shown USING (pipeline, asset)
INNER JOIN others USING (pipeline, other_asset)
ORDER BY pipeline, asset, other_asset;
