-- The draws of each fit's $1 worst parameters: a thinned trace, and how the chain's ranks fall into 20 bins.
WITH worst AS (
    SELECT id, pipeline, asset, fit, parameter, row_number() OVER (PARTITION BY id, fit ORDER BY ess ASC NULLS FIRST, parameter ASC) AS place
    FROM batch
    INNER JOIN fit_parameters USING (pipeline, asset)
    QUALIFY place <= $1::INTEGER
),

draws AS (
    SELECT
        id, fit, place, parameter, chain, draw, value,
        ntile(20) OVER (PARTITION BY id, fit, place ORDER BY value, draw) AS bin,
        max(draw) OVER (PARTITION BY id, fit, place) AS length
    FROM worst
    INNER JOIN fit_draws USING (pipeline, asset, fit, parameter)
)

SELECT id, fit, place, parameter, chain, 'trace' AS plot, draw AS x, value AS y
FROM draws
WHERE draw % (length // 120 + 1) = 0
UNION ALL
SELECT id, fit, place, parameter, chain, 'rank' AS plot, 5 * bins.bin - 2.5::DOUBLE AS x, 100 * count(*) FILTER (WHERE draws.bin = bins.bin) / count(*) AS y
FROM draws
CROSS JOIN range(1, 21) AS bins (bin)
GROUP BY id, fit, place, parameter, chain, bins.bin
ORDER BY id, fit, place, plot, chain, x;
