-- When jumps happen. Without a test that gives the time, it is that of a jump day's largest return.
WITH flagged AS (
    SELECT
        id, pipeline, asset, grid, test, date, arg_max(time, abs(ret)) AS largest, max(time) AS closes,
        session_open(time) AS opens
    FROM (SELECT *, coalesce(timing_test, main_test) AS test FROM batch WHERE grid <> 'daily')
    INNER JOIN daily_jumps USING (pipeline, asset, grid, test)
    INNER JOIN bars USING (pipeline, asset, grid, date)
    WHERE is_jump
    GROUP BY id, pipeline, asset, grid, test, date
)

SELECT id, (epoch(coalesce(time, largest)) - opens) / 3600 AS hours, (epoch(closes) - opens) / 3600 AS session_hours
FROM flagged
LEFT JOIN intraday_jumps USING (pipeline, asset, grid, test, date)
ORDER BY id;
