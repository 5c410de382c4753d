-- How many jumps a day has. It needs abd, lm, highlow or gumbel.
WITH tested AS (
    SELECT pipeline, asset, grid, test, date
    FROM daily_jumps
    WHERE is_jump IS NOT NULL AND test IN ('abd', 'lm', 'highlow', 'gumbel')
),

days AS (
    SELECT pipeline, asset, grid, test, date, count(size) AS jumps
    FROM tested
    LEFT JOIN intraday_jumps USING (pipeline, asset, grid, test, date)
    GROUP BY ALL
)

SELECT
    pipeline, asset, grid, test, max(jumps) AS max, min(jumps) AS min, avg(jumps) AS mean, stddev(jumps) AS sd,
    count(*) FILTER (WHERE jumps >= 15) AS days_with_15_or_more,
    count(*) FILTER (WHERE jumps <= 3) AS days_with_3_or_fewer
FROM days
GROUP BY ALL
ORDER BY pipeline, asset, grid, test;
