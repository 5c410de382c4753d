-- When jumps happen, in hours of trading. Without a test that gives the time, it is that of a jump day's largest return.
WITH steps AS (
    SELECT
        id, pipeline, asset, grid, test, date, time, ret,
        least(epoch(time - lag(time) OVER (PARTITION BY id, date ORDER BY time)), grid_seconds(grid)) AS seconds
    FROM (SELECT *, coalesce(timing_test, main_test) AS test FROM batch WHERE grid <> 'daily')
    INNER JOIN daily_jumps USING (pipeline, asset, grid, test)
    INNER JOIN bars USING (pipeline, asset, grid, date)
    WHERE is_jump
),

clock AS (
    SELECT id, date, time AS bar_end, sum(seconds) OVER (PARTITION BY id, date ORDER BY time) AS traded FROM steps
),

flagged AS (
    SELECT id, pipeline, asset, grid, test, date, arg_max(time, abs(ret)) AS largest, sum(seconds) / 3600 AS session_hours
    FROM steps
    GROUP BY id, pipeline, asset, grid, test, date
),

jumps AS (
    SELECT id, date, session_hours, coalesce(time, largest) AS time
    FROM flagged
    LEFT JOIN intraday_jumps USING (pipeline, asset, grid, test, date)
)

SELECT id, min(traded) / 3600 - epoch(min(bar_end) - time) / 3600 AS hours, session_hours
FROM jumps
INNER JOIN clock USING (id, date)
WHERE bar_end >= time
GROUP BY id, date, time, session_hours
ORDER BY id;
