//! Hands a day's cleaned trades and quotes to the measures of liquidity.

use crate::base::time::Span;
use crate::clean::Rows;
use crate::config::Treatment;
use crate::formats::columns::Kind;
use crate::market::calendar::Session;
use crate::market::sampling::Observations;
use crate::measures::liquidity::{DEFAULT_HORIZON, Liquidity, MarketDay, Quote, QuoteHistory, Trade};

/// `quotes` are those beside the trades, and `observations` has one for each of the `rows`.
pub fn measure(
    (rows, quotes): (&Rows, Option<&Rows>),
    observations: &Observations,
    session: &Session,
    treatment: &Treatment,
    horizon: Option<Span>,
) -> Liquidity {
    let (trades, quotes) = if treatment.kind == Kind::Quotes {
        (Vec::new(), Some(rows))
    } else {
        let trades = observations.time.iter().zip(rows.iter()).zip(rows.sizes());
        (trades.map(|((&time, (_, prices)), size)| Trade { time, price: prices[0], size }).collect(), quotes)
    };
    let quotes =
        quotes.into_iter().flat_map(Rows::iter).map(|(time, sides)| Quote { time, bid: sides[0], ask: sides[1] });
    let quotes = QuoteHistory::new(quotes, session);
    let day = MarketDay { session, observations, bar_length: treatment.bar_length, trades, quotes };
    Liquidity::of(&day, horizon.unwrap_or(DEFAULT_HORIZON))
}
