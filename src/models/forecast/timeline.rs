//! An asset's trading days. A holder bears the loss of each, also of those that no model can use.

use std::ops::Range;

use chrono::NaiveDate;

/// A value of `risk_forecasts.span`.
#[derive(Clone, Copy, Debug, PartialEq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Holding {
    Session,
    CloseToClose,
}

/// Returns are in percent, and NaN where they are unknown.
#[derive(Clone, Copy, Debug)]
pub struct TradingDay {
    pub date: NaiveDate,
    /// The number of earlier days that the model can use, and so the index of this day's observation if it has one.
    pub usable_before: usize,
    pub is_usable: bool,
    pub session_return: f64,
    pub close_to_close: f64,
    /// Whether `close_to_close` is unknown because the price moved as in a split.
    pub is_suspected_split: bool,
}

impl TradingDay {
    /// The day after the data.
    pub fn to_come(date: NaiveDate, usable_before: usize) -> Self {
        let unknown = f64::NAN;
        Self {
            date,
            usable_before,
            is_usable: false,
            session_return: unknown,
            close_to_close: unknown,
            is_suspected_split: false,
        }
    }

    pub fn return_of(&self, holding: Holding) -> f64 {
        match holding {
            Holding::Session => self.session_return,
            Holding::CloseToClose => self.close_to_close,
        }
    }
}

/// The trading days that are forecast together with these usable ones: each, and the unusable ones just before it.
pub fn covering(timeline: &[TradingDay], usable: &Range<usize>) -> Range<usize> {
    let first_after = |count| timeline.partition_point(|day| day.usable_before < count);
    first_after(usable.start)..first_after(usable.end)
}
