//! A day's row of `daily_liquidity`.

mod spreads;

pub use spreads::{Quote, QuoteHistory, Trade};

use super::noise::noise_variance;
use crate::base::frame::FrameBuilder;
use crate::base::time::{MINUTE, Nanos, Span};
use crate::market::calendar::Session;
use crate::market::sampling::{Grid, Method, Observations, log_return, sample};
use spreads::SignedTrade;

pub const DEFAULT_HORIZON: Span = Span(5 * MINUTE);
/// Zero returns are counted over this time, or over longer bars.
const ZERO_RETURN_INTERVAL: Nanos = 5 * MINUTE;

/// A cleaned session.
pub struct MarketDay<'a> {
    pub session: &'a Session,
    pub observations: &'a Observations,
    /// Zero for ticks.
    pub bar_length: Nanos,
    /// At the prices that were paid. A bar counts as one trade at its close; a source of quotes has none.
    pub trades: Vec<Trade>,
    pub quotes: QuoteHistory<'a>,
}

/// A number is NaN where the day's data cannot give it.
pub struct Liquidity {
    n_trades: Option<usize>,
    volume: f64,
    traded_value: f64,
    amihud: f64,
    zero_return_share: f64,
    noise_variance: f64,
    quoted_spread: f64,
    n_signed: usize,
    buy_share: f64,
    quoted_spread_at_trades: f64,
    effective_spread: TradeMeans,
    realized_spread: TradeMeans,
    price_impact: TradeMeans,
}

struct TradeMeans {
    by_trade: f64,
    by_volume: f64,
}

impl TradeMeans {
    fn of(trades: &[SignedTrade], measure: impl Fn(&SignedTrade) -> Option<f64>) -> Self {
        let known = || trades.iter().filter_map(|signed| Some((measure(signed)?, signed.trade.size)));
        Self { by_trade: weighted_mean(known().map(|(value, _)| (value, 1.0))), by_volume: weighted_mean(known()) }
    }
}

fn weighted_mean(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, total) = terms.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    sum / total
}

impl Liquidity {
    /// The realized spread and the price impact compare a trade with the midpoint a `horizon` later.
    pub fn of(day: &MarketDay, horizon: Span) -> Self {
        let MarketDay { session, observations, bar_length, ref trades, ref quotes } = *day;
        let total = |term: fn(&Trade) -> f64| trades.iter().map(term).reduce(|a, b| a + b).unwrap_or(f64::NAN);
        let traded_value = total(|trade| trade.size * trade.price);
        let open_to_close = log_return(observations.opening(), observations.price[observations.price.len() - 1]);
        let grid = Grid { every: Span(ZERO_RETURN_INTERVAL.max(bar_length)), price: Method::Last };
        let returns = sample(observations, session, grid).returns;
        let log_prices: Vec<f64> =
            observations.without_breaks(session).0.price.iter().map(|price| price.ln()).collect();
        let signed = quotes.sign(trades, horizon.0);
        Self {
            n_trades: (bar_length == 0 && !trades.is_empty()).then_some(trades.len()),
            volume: total(|trade| trade.size),
            traded_value,
            amihud: open_to_close.abs() / traded_value,
            zero_return_share: returns.iter().filter(|&&ret| ret == 0.0).count() as f64 / returns.len() as f64,
            noise_variance: noise_variance(&log_prices).unwrap_or(f64::NAN),
            quoted_spread: weighted_mean(quotes.spreads_with_durations()),
            n_signed: signed.len(),
            buy_share: TradeMeans::of(&signed, |own| Some(f64::from(own.sign > 0.0))).by_trade,
            quoted_spread_at_trades: TradeMeans::of(&signed, |own| Some(own.quote.spread())).by_trade,
            effective_spread: TradeMeans::of(&signed, |own| Some(own.effective_spread())),
            realized_spread: TradeMeans::of(&signed, SignedTrade::realized_spread),
            price_impact: TradeMeans::of(&signed, SignedTrade::price_impact),
        }
    }
}

pub fn with_columns<'r, R>(frame: FrameBuilder<'r, R>, of: impl Fn(&'r R) -> &'r Liquidity) -> FrameBuilder<'r, R> {
    frame
        .column("n_trades", |row| of(row).n_trades)
        .column("volume", |row| of(row).volume)
        .column("traded_value", |row| of(row).traded_value)
        .column("amihud", |row| of(row).amihud)
        .column("zero_return_share", |row| of(row).zero_return_share)
        .column("noise_variance", |row| of(row).noise_variance)
        .column("quoted_spread", |row| of(row).quoted_spread)
        .column("n_signed", |row| of(row).n_signed)
        .column("buy_share", |row| of(row).buy_share)
        .column("quoted_spread_at_trades", |row| of(row).quoted_spread_at_trades)
        .column("effective_spread", |row| of(row).effective_spread.by_trade)
        .column("realized_spread", |row| of(row).realized_spread.by_trade)
        .column("price_impact", |row| of(row).price_impact.by_trade)
        .column("effective_spread_by_volume", |row| of(row).effective_spread.by_volume)
        .column("realized_spread_by_volume", |row| of(row).realized_spread.by_volume)
        .column("price_impact_by_volume", |row| of(row).price_impact.by_volume)
}
