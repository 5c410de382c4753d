-- The number of located jumps at the levels 5, 1 and 0.1 %. Run the pipeline with `jumps: {alpha: 0.05}`.
-- Jumps are stored only up to the pipeline's level, so a level that would reject further days is left out.
WITH levels AS (
    SELECT pipeline, asset, grid, test, alpha::DOUBLE AS alpha
    FROM daily_jumps
    CROSS JOIN (VALUES (0.05), (0.01), (0.001)) AS alphas (alpha)
    WHERE is_jump IS NOT NULL AND test IN ('abd', 'lm', 'highlow', 'gumbel')
    GROUP BY ALL
    HAVING bool_and(is_jump OR p_value >= alpha)
)

SELECT
    pipeline, asset, grid, test, alpha,
    count(*) FILTER (WHERE p_value < alpha) AS jumps,
    count(*) FILTER (WHERE p_value < alpha AND size > 0) AS positive,
    count(*) FILTER (WHERE p_value < alpha AND size < 0) AS negative
FROM levels
LEFT JOIN intraday_jumps USING (pipeline, asset, grid, test)
GROUP BY ALL
ORDER BY pipeline, asset, grid, test, alpha;
