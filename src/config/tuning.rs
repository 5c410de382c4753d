//! The ranges of the keys under `jumps:`.

use std::ops::RangeInclusive;

use super::source::Section;
use crate::base::error::Result;
use crate::jumps::{LOWEST_SIMULATED_LEVEL, PValues, Settings};

pub fn check(settings: &Settings, top: &Section) -> Result<()> {
    let Settings { alpha, asj, pz, abd, lm, jo, gumbel, highlow, periodicity, .. } = settings;
    let lowest_level = if settings.p_values == PValues::Asymptotic { 1e-12 } else { LOWEST_SIMULATED_LEVEL };
    let count = |count: Option<usize>| count.map(|count| count as f64);
    let keys: [(&str, Option<f64>, RangeInclusive<f64>); 13] = [
        ("alpha", Some(*alpha), lowest_level..=0.5),
        ("abd.alpha", abd.alpha, lowest_level..=0.5),
        ("asj.threshold", Some(asj.threshold), 0.5..=100.0),
        ("asj.exponent", Some(asj.exponent), 0.0..=0.5),
        ("pz.threshold", Some(pz.threshold), 0.5..=100.0),
        ("pz.exponent", Some(pz.exponent), 0.0..=0.5),
        ("pz.tau", Some(pz.tau), 0.001..=1.0),
        ("lm.window", count(lm.window), 3.0..=100_000.0),
        ("jo.terms", count(Some(jo.terms)), 4.0..=6.0),
        ("gumbel.blocks", count(gumbel.blocks), 1.0..=10_000.0),
        ("highlow.ticks_per_bar", highlow.ticks_per_bar, 1.0..=1e9),
        ("periodicity.min_days", count(periodicity.map(|keys| keys.min_days)), 20.0..=10_000.0),
        (
            "periodicity.days",
            count(periodicity.map(|keys| keys.days)),
            periodicity.map_or(0.0, |keys| keys.min_days as f64)..=10_000.0,
        ),
    ];
    for (key, value, range) in keys {
        if let Some(value) = value.filter(|value| !range.contains(value)) {
            let hint = if key.ends_with("alpha") { "; 1 % is 0.01" } else { "" };
            return Err(top.error(
                &format!("jumps.{key}"),
                format!("`{key}` is {value}"),
                format!("use {} to {}{hint}", range.start(), range.end()),
            ));
        }
    }
    Ok(())
}
