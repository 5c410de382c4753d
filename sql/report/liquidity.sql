-- Spreads in basis points.
SELECT
    id, date, n_trades, volume, amihud, zero_return_share, noise_variance,
    1e4 * quoted_spread AS quoted_spread, 1e4 * effective_spread AS effective_spread,
    1e4 * realized_spread AS realized_spread, 1e4 * price_impact AS price_impact
FROM batch
INNER JOIN daily_liquidity USING (pipeline, asset)
ORDER BY id, date;
