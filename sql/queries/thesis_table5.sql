-- Jumps in the first and in the last hour of the session. It needs abd, lm, highlow or gumbel.
WITH sessions AS (
    SELECT pipeline, asset, grid, date, session_open(time) AS opens, epoch(max(time)) AS closes
    FROM bars
    WHERE grid_seconds(grid) IS NOT NULL
    GROUP BY pipeline, asset, grid, date
)

SELECT
    pipeline, asset, grid, test, count(*) AS jumps,
    count(*) FILTER (WHERE epoch(time) <= opens + 3600) AS first_hour,
    count(*) FILTER (WHERE epoch(time) > closes - 3600) AS last_hour,
    first_hour / jumps AS first_hour_share, last_hour / jumps AS last_hour_share
FROM intraday_jumps
INNER JOIN sessions USING (pipeline, asset, grid, date)
GROUP BY pipeline, asset, grid, test
ORDER BY pipeline, asset, grid, test;
