SELECT
    id, date, status, status = 'ok' AS is_usable, close, n_obs, is_jump, p_value,
    100 * ret AS ret, 100 * jump_size AS jump_size, 1e4 * coalesce(rv, ret * ret) AS variance
FROM (SELECT *, main_test AS test FROM batch)
INNER JOIN daily_measures USING (pipeline, asset, grid)
LEFT JOIN daily_jumps USING (pipeline, asset, grid, test, date)
ORDER BY id, date;
