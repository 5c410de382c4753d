-- Annualised volatility in percent for each year, from the usable days.
-- A year has 365 days for an asset that trades all week, and otherwise 252. Median grids understate the level.
WITH days AS (
    SELECT
        *,
        coalesce(rv, ret * ret) AS variance,
        if(bit_or(1 << dayofweek(date)) OVER (PARTITION BY pipeline, asset, grid) = 127, 365, 252) AS days_a_year
    FROM daily_measures
)

SELECT
    pipeline, asset, grid, year(date) AS year, count(*) AS days, days_a_year,
    100 * sqrt(days_a_year * avg(variance)) AS volatility,
    100 * sqrt(days_a_year * avg(bv)) AS without_jumps,
    100 * sqrt(days_a_year * (avg(variance) + avg(ret_overnight * ret_overnight) + coalesce(avg(ret_breaks * ret_breaks), 0))) AS with_nights
FROM days
WHERE status = 'ok'
GROUP BY pipeline, asset, grid, year, days_a_year
ORDER BY pipeline, asset, grid, year;
