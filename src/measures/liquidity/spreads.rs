//! What trading costs, from quotes and the trades that met them. Every spread is a share of the quotes' midpoint.

use crate::base::time::Nanos;
use crate::market::calendar::Session;

/// A price this near the midpoint, as a share of it, differs only through rounding.
const AT_THE_MIDPOINT: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct Quote {
    pub time: Nanos,
    pub bid: f64,
    pub ask: f64,
}

impl Quote {
    fn midpoint(self) -> f64 {
        self.bid.midpoint(self.ask)
    }

    pub fn spread(self) -> f64 {
        (self.ask - self.bid) / self.midpoint()
    }
}

#[derive(Clone, Copy)]
pub struct Trade {
    pub time: Nanos,
    pub price: f64,
    /// NaN if it is unknown.
    pub size: f64,
}

/// A trade for which a quote prevailed.
pub struct SignedTrade {
    pub trade: Trade,
    pub quote: Quote,
    /// 1 for a buy, and −1 for a sale.
    pub sign: f64,
    /// `None` if the market closes or pauses before the horizon ends.
    later_midpoint: Option<f64>,
}

impl SignedTrade {
    fn twice_signed(&self, difference: f64) -> f64 {
        2.0 * self.sign * difference / self.quote.midpoint()
    }

    pub fn effective_spread(&self) -> f64 {
        self.twice_signed(self.trade.price - self.quote.midpoint())
    }

    /// What the other side keeps of the effective spread (Huang and Stoll, 1996).
    pub fn realized_spread(&self) -> Option<f64> {
        Some(self.twice_signed(self.trade.price - self.later_midpoint?))
    }

    /// The rest of it.
    pub fn price_impact(&self) -> Option<f64> {
        Some(self.twice_signed(self.later_midpoint? - self.quote.midpoint()))
    }
}

/// A session's quotes in order of time. Crossed ones are passed over.
pub struct QuoteHistory<'a> {
    quotes: Vec<Quote>,
    session: &'a Session,
}

impl<'a> QuoteHistory<'a> {
    pub fn new(quotes: impl Iterator<Item = Quote>, session: &'a Session) -> Self {
        Self { quotes: quotes.filter(|quote| quote.bid <= quote.ask).collect(), session }
    }

    /// The last one up to this instant. None outlasts a break.
    fn at(&self, time: Nanos) -> Option<Quote> {
        let quote = self.quotes[..self.quotes.partition_point(|quote| quote.time <= time)].last()?;
        (time <= self.session.end_of_stretch_at(quote.time)).then_some(*quote)
    }

    /// Each spread, with the time for which it stood.
    pub fn spreads_with_durations(&self) -> impl Iterator<Item = (f64, f64)> {
        let successors = self.quotes.iter().skip(1).map(|next| next.time).chain([Nanos::MAX]);
        self.quotes.iter().zip(successors).map(|(quote, next)| {
            (quote.spread(), (next.min(self.session.end_of_stretch_at(quote.time)) - quote.time).max(0) as f64)
        })
    }

    /// By Lee and Ready (1991), without their delay: a trade above the midpoint is a buy, and one at the midpoint goes
    /// the way of the last change in price. Before any change, that counts as a rise.
    pub fn sign(&self, trades: &[Trade], horizon: Nanos) -> Vec<SignedTrade> {
        let (mut signed, mut last_change) = (Vec::new(), 1.0);
        for (before, &trade) in trades.iter().take(1).chain(trades).zip(trades) {
            if trade.price != before.price {
                last_change = (trade.price - before.price).signum();
            }
            let Some(quote) = self.at(trade.time) else { continue };
            let distance = trade.price / quote.midpoint() - 1.0;
            let sign = if distance.abs() < AT_THE_MIDPOINT { last_change } else { distance.signum() };
            let later = Some(trade.time + horizon).filter(|&later| later <= self.session.end_of_stretch_at(trade.time));
            let later_midpoint = later.and_then(|later| self.at(later)).map(Quote::midpoint);
            signed.push(SignedTrade { trade, quote, sign, later_midpoint });
        }
        signed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trades_are_signed_by_the_quote_and_at_its_midpoint_by_the_last_change() {
        let session = Session { breaks: vec![[20, 30]], ..Session::of_length(50) };
        let quotes = [(1, 10.0, 10.1), (6, 10.3, 10.2), (8, 10.1, 10.2), (35, 10.0, 10.2)];
        let quotes = QuoteHistory::new(quotes.into_iter().map(|(time, bid, ask)| Quote { time, bid, ask }), &session);
        let trades =
            [(0, 10.0), (1, 10.1), (2, 10.05), (3, 10.05), (4, 10.0), (7, 10.05), (18, 10.1), (31, 10.2), (36, 10.2)];
        let signed = quotes.sign(&trades.map(|(time, price)| Trade { time, price, size: 1.0 }), 5);
        let signs: Vec<(Nanos, f64)> = signed.iter().map(|own| (own.trade.time, own.sign)).collect();
        assert_eq!(signs, [(1, 1.0), (2, -1.0), (3, -1.0), (4, -1.0), (7, 1.0), (18, -1.0), (36, 1.0)]);
        // The sale at 10.00 met a midpoint of 10.05, which then rose to 10.15.
        let sale = &signed[3];
        let found = [sale.effective_spread(), sale.realized_spread().unwrap(), sale.price_impact().unwrap()];
        assert!(found.iter().zip([0.1, 0.3, -0.2]).all(|(share, cents)| (share * 10.05 - cents).abs() < 1e-12));
        assert!(signed[5].realized_spread().is_none());
        assert_eq!(quotes.spreads_with_durations().map(|own| own.1).collect::<Vec<_>>(), [7.0, 12.0, 15.0]);
    }
}
