-- How often another asset jumps on an asset's jump days, against how often it jumps at all.
-- Only days on which both were tested count. `same_interval` needs a test that gives the time, such as lm.
WITH tested AS (
    SELECT
        pipeline, asset, grid, test, date, is_jump, jump_size,
        avg(is_jump::INTEGER) OVER (PARTITION BY pipeline, asset, grid, test) AS usual_share
    FROM daily_jumps
    WHERE is_jump IS NOT NULL
),

days AS (
    SELECT
        pipeline, grid, test, a.asset, b.asset AS other_asset, b.usual_share,
        count(*) AS jump_days,
        count(*) FILTER (WHERE b.is_jump) AS joint_days,
        count(*) FILTER (WHERE b.is_jump AND a.jump_size * b.jump_size > 0) AS same_direction
    FROM tested AS a
    INNER JOIN tested AS b USING (pipeline, grid, test, date)
    WHERE a.is_jump AND a.asset <> b.asset
    GROUP BY ALL
),

intervals AS (
    SELECT pipeline, grid, test, asset, other_asset, count(*) AS same_interval FROM cojumps GROUP BY ALL
)

SELECT
    pipeline, grid, test, asset, other_asset, jump_days, joint_days, same_direction, same_interval,
    joint_days / jump_days AS joint_share, usual_share
FROM days
LEFT JOIN intervals USING (pipeline, grid, test, asset, other_asset)
ORDER BY pipeline, grid, test, asset, other_asset;
