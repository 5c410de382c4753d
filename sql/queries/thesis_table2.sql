-- The number of located jumps, by sign and for each tested day. It needs abd, lm, highlow or gumbel.
WITH tested AS (
    SELECT pipeline, asset, grid, test, date
    FROM daily_jumps
    WHERE is_jump IS NOT NULL AND test IN ('abd', 'lm', 'highlow', 'gumbel')
)

SELECT
    pipeline, asset, grid, test, count(DISTINCT date) AS days, count(size) AS jumps,
    count(*) FILTER (WHERE size > 0) AS positive,
    count(*) FILTER (WHERE size < 0) AS negative,
    jumps / days AS jumps_a_day, positive / days AS positive_a_day, negative / days AS negative_a_day
FROM tested
LEFT JOIN intraday_jumps USING (pipeline, asset, grid, test, date)
GROUP BY pipeline, asset, grid, test
ORDER BY pipeline, asset, grid, test;
