SELECT
    pipeline, date, avg(correlation) AS correlation,
    quantile_cont(correlation, 0.1) AS low, quantile_cont(correlation, 0.9) AS high
FROM pairs
WHERE asset < other_asset
GROUP BY pipeline, date
ORDER BY pipeline, date;
