//! Recognises daily returns with their realized variances, and their units.

use super::behaviour::{may_be_price, negatives};
use super::draft::{KeyLine, Obstacle};
use super::names::{Role, words};
use super::prices::Places;
use super::sample::{RowOrder, RowSample};
use super::timing::Timing;
use crate::formats::columns::{Field, Kind};
use crate::market::plausibility::MeasureScale;

/// `None` if the rows are no such measures.
pub fn find(
    sample: &RowSample,
    timing: &Timing,
    series: &[RowOrder],
) -> Option<Result<(Places, Vec<KeyLine>), Obstacle>> {
    let column = |at: usize| &sample.columns[at];
    let numeric = || (0..sample.columns.len()).filter(|&at| !timing.uses(at) && column(at).numbers.is_some());
    let is_return = |at: &usize| negatives(column(*at)).exceed(0.25) && !may_be_price(column(*at), series);
    let is_variance = |at: &usize| {
        negatives(column(*at)).yes == 0 && column(*at).numbers.iter().flatten().any(|number| number.fract() > 0.0)
    };
    let is_price =
        |at: usize| !column(at).is(Role::Rv) && may_be_price(column(at), series) && !column(at).is(Role::Unused);
    let candidates = |role, behaves: &dyn Fn(&usize) -> bool| {
        let named: Vec<usize> = sample.named(role).into_iter().filter(|&at| column(at).numbers.is_some()).collect();
        match named.first() {
            Some(&surest) => vec![surest],
            None => numeric().filter(|at| column(*at).is_nameless() && behaves(at)).collect(),
        }
    };
    let (returns, variances) = (candidates(Role::Ret, &is_return), candidates(Role::Rv, &is_variance));
    // Beside prices, only a name makes a column a realized variance.
    if returns.is_empty() || variances.is_empty() || (sample.named(Role::Rv).is_empty() && numeric().any(is_price)) {
        return None;
    }
    let (&[ret], &[rv]) = (&returns[..], &variances[..]) else {
        let (returns, variances) = (sample.list(&returns), sample.list(&variances));
        return Some(Err(Obstacle::Undecided(format!(
            "for `kind: measures`, which of {returns} is `ret`, and which of {variances} is `rv`?"
        ))));
    };
    let by_own_name = |field: &Field| {
        let name = words(&field.to_string()).concat();
        Some((*field, numeric().find(|&at| words(&column(at).title).concat() == name)?))
    };
    let mut places: Places = Kind::Measures.numbers().iter().filter_map(by_own_name).collect();
    places.extend(
        [(Field::Ret, ret), (Field::Rv, rv)]
            .into_iter()
            .chain(sample.named(Role::Bv).first().map(|&at| (Field::Bv, at))),
    );
    let mut lines = units(sample, ret, rv);
    if !places.contains_key(&Field::NReturns) {
        lines.push(KeyLine::doubtful(
            "returns_per_day",
            78,
            "how many returns stand behind a day? 78 are five minutes in New York.",
        ));
    }
    Some(Ok((places, lines)))
}

fn units(sample: &RowSample, ret: usize, rv: usize) -> Vec<KeyLine> {
    let (ret, rv) = (&sample.columns[ret], &sample.columns[rv]);
    let [as_variance, as_volatility] = [1, 2].map(|power| {
        let mut scale = MeasureScale::default();
        (0..sample.rows.len()).for_each(|row| scale.add(ret.number(row), rv.number(row).powi(power)));
        scale
    });
    let says = |ending: &str| words(&rv.title).iter().any(|word| word.contains(ending));
    let how = "the returns are of that size";
    let mut lines = vec![match [as_variance, as_volatility].map(|scale| !scale.is_mismatched()) {
        [true, false] => KeyLine::verified("units", "variance", how),
        [false, true] => KeyLine::verified("units", "volatility", how),
        [true, true] if says("vol") => KeyLine::plain("units", "volatility"),
        [true, true] if says("rv") || says("var") => KeyLine::plain("units", "variance"),
        [true, true] => KeyLine::open("units", "is it a variance, or a volatility?"),
        [false, false] => KeyLine::open(
            "units",
            "the returns are the size of neither a daily variance nor a volatility; is it annualised, or are only the returns in percent?",
        ),
    }];
    let is_huge = if lines[0].value == "volatility" { as_volatility.is_huge() } else { as_variance.is_huge() };
    lines.extend(
        is_huge.then(|| {
            KeyLine::open("percent", "are the returns in percent (true)? Otherwise most days move by over 20%.")
        }),
    );
    lines
}
