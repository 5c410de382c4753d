//! Stamps in the hour that the clocks repeat. The order of the rows tells the two passes apart.

use crate::base::error::{Error, Result};
use crate::base::time::{Nanos, datetime};
use crate::clean::Rule;
use crate::config::{RepeatedHour, Source};

pub struct RepeatedRow {
    pub asset: String,
    pub position: u64,
    pub unit: &'static str,
    /// What the stamp means on the first pass, and on the second.
    pub instants: [Nanos; 2],
    pub newest_first: bool,
    pub numbers: Vec<f64>,
    pub rule: Option<Rule>,
}

/// The instant of each row of one file, asset and clock change, given in file order.
pub fn resolve(rows: &[RepeatedRow], source: &Source) -> Result<Vec<Nanos>> {
    let backwards = rows[0].newest_first;
    let steps_back: Vec<usize> = (1..rows.len())
        .filter(|&i| {
            let step = rows[i].instants[0] - rows[i - 1].instants[0];
            (if backwards { -step } else { step }) < 0 || (step == 0 && source.treatment.bar_length > 0)
        })
        .collect();
    let is_second = |i: usize| match (steps_back.as_slice(), source.repeated_hour) {
        (&[turn], _) => Ok((i >= turn) != backwards),
        (_, Some(pass)) => Ok(pass == RepeatedHour::Second),
        _ => {
            let zone = source.zone();
            let wall = datetime(zone.wall(rows[0].instants[0]) + source.clock_offset);
            Err(Error::new(
                format!(
                    "{wall} occurred twice in {zone}, as the clocks went back, and the order of the rows does not tell which is meant"
                ),
                "add `repeated_hour: first` or `repeated_hour: second` to the source, or correct its `timezone`",
            ))
        }
    };
    rows.iter().enumerate().map(|(i, row)| Ok(row.instants[usize::from(is_second(i)?)])).collect()
}
