-- Numbers the assets, and chooses the grid and the tests to show. Median grids understate volatility.
-- $1 is a pipeline and $2 a list of assets, each between unit separators; either may be empty for all.
CREATE TEMP TABLE assets AS
WITH grids AS (
    SELECT DISTINCT ON (pipeline, asset) pipeline, asset, grid, days
    FROM (SELECT pipeline, asset, grid, count(*) AS days FROM daily_measures GROUP BY pipeline, asset, grid)
    WHERE $1 IN ('', pipeline) AND ($2 = '' OR contains($2, chr(31) || asset || chr(31)))
    ORDER BY pipeline, asset, grid_seconds(grid) IS NULL, grid LIKE '%-median', grid NOT LIKE '5m-%', grid
),

tests AS (
    SELECT
        pipeline, asset, grid,
        first(test ORDER BY test <> 'cpr', test NOT IN ('bns', 'medrv', 'minrv'), test) AS main_test,
        first(test ORDER BY test <> 'lm', test) FILTER (WHERE test IN ('abd', 'lm', 'highlow', 'gumbel')) AS timing_test
    FROM (SELECT DISTINCT pipeline, asset, grid, test FROM daily_jumps WHERE is_jump IS NOT NULL)
    GROUP BY pipeline, asset, grid
)

SELECT
    pipeline, asset, grid, main_test, timing_test, row_number() OVER (ORDER BY pipeline, asset) AS id,
    grid = 'daily' AS is_daily, grid LIKE '%-median' AS has_medians, 20 * days < max(days) OVER () AS is_minor
FROM grids
LEFT JOIN tests USING (pipeline, asset, grid);
