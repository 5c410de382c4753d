//! Whether a file's rows can be what its source says they are. A few rows of each piece tell, so it costs next to nothing.

use super::decode::Decoded;
use super::symbols::SKIPPED;
use crate::base::time::{DAY, Nanos, Span};
use crate::config::{Check, Source, Units};
use crate::formats::columns::{Field, Kind};
use crate::market::plausibility::{CLEAR_OPENS, MeasureScale, Votes, is_leap, opens_at_close};

const ROWS_OF_A_TABLE: usize = 256;
/// No share or currency is quoted so high.
const HIGHEST_PRICE: f64 = 1e10;

#[derive(Default)]
pub struct RowEvidence {
    open_outside_range: Votes,
    close_outside_range: Votes,
    opens_at_close: Votes,
    crossed: Votes,
    negative: Votes,
    leaps: Votes,
    huge_prices: Votes,
    scale: MeasureScale,
    scale_in_other_units: MeasureScale,
    /// Of the steps between bars.
    shorter_steps: Votes,
    longer_steps: Votes,
    shortest_step: Option<Nanos>,
}

/// A check that the rows do not pass.
pub struct Objection {
    pub check: Check,
    /// Whether it cannot be right, and is not just hardly credible.
    pub is_fatal: bool,
    pub problem: String,
    pub remedy: &'static str,
}

impl RowEvidence {
    pub fn observe(&mut self, source: &Source, decoded: &Decoded) {
        let kind = source.treatment.kind;
        let value = |field: Field, row: usize| {
            let place = kind.numbers().iter().position(|own| *own == field);
            place.and_then(|place| decoded.numbers[place].as_ref()).map_or(f64::NAN, |column| column[row])
        };
        let prices = decoded.numbers[0].as_ref();
        let price = |row: usize| prices.map_or(f64::NAN, |prices| prices[row]) / source.price_divisor;
        let mut before = None;
        for row in (0..decoded.asset.len()).filter(|&row| decoded.asset[row] != SKIPPED).take(ROWS_OF_A_TABLE) {
            if kind == Kind::Measures {
                let unit = if source.treatment.percent { 0.01 } else { 1.0 };
                let rv = value(Field::Rv, row);
                let variances = if source.treatment.units == Units::Volatility { [rv * rv, rv] } else { [rv, rv * rv] };
                for (scale, variance) in [&mut self.scale, &mut self.scale_in_other_units].into_iter().zip(variances) {
                    scale.add(unit * value(Field::Ret, row), unit * unit * variance);
                }
                continue;
            }
            if price(row).is_nan() || price(row) == 0.0 {
                continue;
            }
            self.negative.add(price(row) < 0.0);
            self.huge_prices.add(price(row) > HIGHEST_PRICE);
            if kind != Kind::Trades {
                self.observe_row(|field| value(field, row));
            }
            let Some(last) = before.replace(row).filter(|&last| decoded.asset[last] == decoded.asset[row]) else {
                continue;
            };
            self.leaps.add(is_leap(price(last), price(row)));
            if matches!(kind, Kind::Trades | Kind::Quotes) {
                continue;
            }
            let step = decoded.time.walls[row] - decoded.time.walls[last];
            let bars = if step > 0 { [last, row] } else { [row, last] };
            let [earlier, later] = bars.map(|bar| [value(Field::Open, bar), value(Field::Close, bar)]);
            if let Some(is_nearer) = opens_at_close(earlier, later).filter(|_| step != 0) {
                self.opens_at_close.add(is_nearer);
            }
            if kind == Kind::Bars && step != 0 {
                self.observe_step(step.abs(), source.treatment.bar_length);
            }
        }
    }

    fn observe_row(&mut self, value: impl Fn(Field) -> f64) {
        let [open, high, low, close, bid, ask] =
            [Field::Open, Field::High, Field::Low, Field::Close, Field::Bid, Field::Ask].map(value);
        if high > 0.0 && low > 0.0 {
            // Rounding may put a price just outside.
            let is_outside = |price: f64| price > high * (1.0 + 1e-6) || (price > 0.0 && price < low * (1.0 - 1e-6));
            self.open_outside_range.add(is_outside(open) || is_outside(low));
            self.close_outside_range.add(is_outside(close));
        }
        if bid > 0.0 && ask > 0.0 {
            self.crossed.add(bid > ask);
        }
    }

    fn observe_step(&mut self, step: Nanos, length: Nanos) {
        // Stamps may come a little late or early.
        self.shorter_steps.add(4 * step < 3 * length);
        self.longer_steps.add(2 * step > 3 * length);
        self.shortest_step = Some(self.shortest_step.map_or(step, |shortest| shortest.min(step)));
    }

    pub fn merge(&mut self, other: Self) {
        self.open_outside_range += other.open_outside_range;
        self.close_outside_range += other.close_outside_range;
        self.opens_at_close += other.opens_at_close;
        self.crossed += other.crossed;
        self.negative += other.negative;
        self.leaps += other.leaps;
        self.huge_prices += other.huge_prices;
        self.scale += other.scale;
        self.scale_in_other_units += other.scale_in_other_units;
        self.shorter_steps += other.shorter_steps;
        self.longer_steps += other.longer_steps;
        self.shortest_step = self.shortest_step.into_iter().chain(other.shortest_step).min();
    }

    pub fn objections(&self, source: &Source) -> Vec<Objection> {
        let (mut objections, treatment) = (Vec::new(), &source.treatment);
        let mut object =
            |check, is_fatal, problem: String, remedy| objections.push(Objection { check, is_fatal, problem, remedy });
        let percent = |votes: Votes| format!("{:.0}% of the rows looked at", 100.0 * votes.share());
        if self.negative.exceed(0.25) && self.leaps.exceed(0.4) {
            let problem = format!("the price is negative in {}, as returns are", percent(self.negative));
            object(
                Check::Signs,
                true,
                problem,
                "map the prices in `columns`, or use `kind: measures` for returns with their variances",
            );
        }
        if let Some(&votes) = [self.open_outside_range, self.close_outside_range].iter().find(|votes| votes.exceed(0.2))
        {
            // A close that is adjusted for dividends lies outside the day's range, and its returns are right.
            let is_fatal = treatment.kind == Kind::Bars || self.open_outside_range.exceed(0.2);
            let problem =
                format!("the high is not the highest price, or the low not the lowest, in {}", percent(votes));
            object(Check::Ranges, is_fatal, problem, "correct `open`, `high`, `low` and `close` in `columns`");
        }
        if self.opens_at_close.against().exceed(CLEAR_OPENS + 1.0 / f64::from(self.opens_at_close.all).sqrt()) {
            let problem = "open and close are swapped: each close lies near the open before it".into();
            object(Check::Opens, true, problem, "swap `open` and `close` in `columns`");
        }
        if self.crossed.exceed(0.5) {
            object(
                Check::Sides,
                false,
                format!("the bid is above the ask in {}", percent(self.crossed)),
                "swap `bid` and `ask` in `columns`",
            );
        }
        if self.huge_prices.exceed(0.5) {
            object(
                Check::Scale,
                false,
                format!("the prices are above {HIGHEST_PRICE:e}"),
                "set `price_divisor`, or correct `columns`",
            );
        }
        if self.scale.is_mismatched() {
            let remedy = "if `rv` is a volatility, set `units: volatility`; it must be daily, and with `percent: true` both are in percent";
            let is_fatal = self.scale.is_huge() || !self.scale_in_other_units.is_mismatched();
            object(Check::Scale, is_fatal, "`ret` is not of the size that `rv` implies".into(), remedy);
        } else if self.scale.is_huge() {
            let problem = "most days would move by over 20%, so the measures seem to be of returns in percent".into();
            object(Check::Scale, true, problem, "set `percent: true`");
        }
        if let Some(step) =
            self.shortest_step.filter(|_| self.shorter_steps.exceed(0.5) || self.longer_steps.exceed(0.995))
        {
            let problem = format!(
                "the bars are said to last {}, but their stamps are {} apart",
                Span(treatment.bar_length),
                Span(step)
            );
            let remedy = if step > DAY / 2 { "set `kind: daily`" } else { "correct `bar.length`" };
            object(Check::BarLength, false, problem, remedy);
        }
        objections
    }
}
