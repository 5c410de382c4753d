//! What a day's rows need beside themselves: their sources, their session, the day before, and the quotes of the moment.

use chrono::NaiveDate;

use super::session::Task;
use crate::base::error::{Error, Result};
use crate::base::time::{Nanos, datetime};
use crate::clean::contracts::DayContracts;
use crate::clean::{self, Conflict, Contract, DayLayout, FileRows, LabelledRows, Removed, Rows, contracts};
use crate::config::{Check, Treatment};
use crate::formats::columns::Kind;
use crate::formats::container::Input;
use crate::ingest::{DayRows, Extent, Ingested};
use crate::market::calendar::Session;
use crate::market::plausibility::{Votes, hop_between_levels};

/// What tells the most traded contract of the last day with rows.
#[derive(Clone, Copy)]
pub enum DayBefore<'a> {
    Read(&'a [Extent]),
    Stored(Option<Contract>),
}

impl DayBefore<'_> {
    pub fn most_traded(self, ingested: &Ingested) -> Result<Option<Contract>> {
        Ok(match self {
            Self::Read(extents) => contracts::most_traded(&labelled(ingested.rows(extents)?.0, ingested).0),
            Self::Stored(contract) => contract,
        })
    }
}

/// A day's rows of its one contract and exchange, in order of time and not yet cleaned.
pub struct ChosenRows<'a> {
    pub rows: Rows,
    pub quotes: LabelledRows<'a>,
    pub removed: Removed,
    /// The input that messages name.
    pub first_input: usize,
    pub contracts: Option<DayContracts>,
    pub rolls: Vec<Nanos>,
    pub session: Option<Session>,
}

pub fn choose<'a>((files, mut removed): DayRows, task: &Task, ingested: &Ingested<'a>) -> Result<ChosenRows<'a>> {
    let ((mut rows, quotes), treatment) = (labelled(files, ingested), &task.source.treatment);
    let first_input = rows.0.first().map_or(0, |(file, _)| file.input);
    let followed = task.day_before.map_or(Ok(None), |day| day.most_traded(ingested))?;
    let contracts = contracts::choose(&mut rows, followed, &mut removed);
    let rolls = contracts.as_ref().map_or(Vec::new(), |contracts| contracts.rolls.clone());
    let session = session_of(&rows, treatment, task.date);
    session.iter().for_each(|session| clean::selection::apply(&mut rows, treatment, session, &mut removed));
    let rows =
        Rows::merge(rows, treatment, &mut removed).map_err(|conflict| conflict_error(conflict, task, ingested))?;
    Ok(ChosenRows { rows, quotes, removed, first_input, contracts, rolls, session })
}

/// The asset's own rows, and the quotes that they are checked against.
fn labelled<'a>(files: Vec<FileRows>, ingested: &Ingested<'a>) -> (LabelledRows<'a>, LabelledRows<'a>) {
    let with_source = |file: FileRows| {
        let source = &ingested.sources[ingested.inputs[file.input].source];
        (file, source)
    };
    let (quotes, own) = files.into_iter().map(with_source).partition(|(_, source)| source.is_companion);
    (LabelledRows(own), LabelledRows(quotes))
}

pub fn conflict_error(Conflict { inputs, time }: Conflict, task: &Task, ingested: &Ingested) -> Error {
    let [first, second] = inputs.map(|input| &ingested.inputs[input].input);
    let what = if task.source.treatment.kind.is_intraday() {
        format!("the bar that ends at {} UTC", datetime(time))
    } else {
        task.date.to_string()
    };
    if inputs[0] == inputs[1] {
        Error::new(
            format!("{first} has different rows for {what}"),
            "remove one; map `columns.asset` or `columns.contract` if the file holds several; or correct `kind` if it holds times of day",
        )
    } else {
        Error::new(
            format!("{first} and {second} have different rows for {what}"),
            "narrow `path`, or give the files separate sources with `from` and `to`",
        )
    }
}

/// Fails if the day's rows, in time order, are plainly those of several assets.
pub fn require_one_asset(rows: &Rows, task: &Task, input: &Input) -> Result<()> {
    const ROWS_LOOKED_AT: usize = 256;
    let middle = || rows.iter_from(rows.iter().len().saturating_sub(ROWS_LOOKED_AT) / 2).take(ROWS_LOOKED_AT);
    let stamps_clash = || {
        let clashes: Votes = middle().zip(middle().skip(1)).map(|(a, b)| a.0 == b.0 && a.1 != b.1).collect();
        clashes.yes >= 3 && clashes.share() > 0.2
    };
    let prices = || middle().map(|(_, numbers)| numbers[0]).filter(|&price| price > 0.0).collect::<Vec<_>>();
    let problem = match task.source.treatment.kind {
        _ if task.source.trusts(Check::OneAsset) => return Ok(()),
        Kind::Bars if stamps_clash() => "different bars share their stamps",
        Kind::Trades | Kind::Quotes if hop_between_levels(&prices()) => "the price keeps hopping between levels",
        Kind::Trades | Kind::Quotes | Kind::Bars | Kind::Daily | Kind::Measures => return Ok(()),
    };
    let remedy = "map `columns.asset` or `columns.contract`, narrow `path`, or correct the column of prices";
    Err(Error::new(format!("on {} {problem}, as if of several assets", task.date), Check::OneAsset.or_trust(remedy))
        .at(input))
}

/// Fails if a grid by volume meets a row whose size is unknown.
pub fn require_sizes(rows: &Rows, task: &Task, input: &Input) -> Result<()> {
    let Some(grid) = task.source.treatment.grids.iter().find(|grid| grid.needs_sizes()) else { return Ok(()) };
    let Some(((time, _), _)) = rows.iter().zip(rows.sizes()).find(|(_, size)| !size.is_finite()) else { return Ok(()) };
    let problem = format!("the row of {} UTC has no readable size, which the grid {grid} needs", datetime(time));
    Err(Error::new(problem, "correct that row or `columns.size`, or sample by `ticks`").at(input))
}

/// After a holiday, a night without any row was not traded.
fn session_of(rows: &LabelledRows, treatment: &Treatment, date: NaiveDate) -> Option<Session> {
    let calendar = treatment.calendar.as_ref()?;
    let by_day =
        calendar.day_session_after_holiday(date).filter(|by_day| rows.iter().all(|row| row.time() >= by_day.open));
    by_day.or_else(|| calendar.session(date))
}

/// The cleaned quotes, if the asset has any beside its trades.
pub fn prevailing_quotes(mut quotes: LabelledRows, layout: DayLayout) -> Result<Option<Rows>, Conflict> {
    let Some(treatment) = quotes.0.first().map(|&(_, source)| &source.treatment) else { return Ok(None) };
    let uncounted = &mut Removed::default();
    clean::selection::apply(&mut quotes, treatment, layout.session, uncounted);
    let mut quotes = Rows::merge(quotes, treatment, uncounted)?;
    clean::non_positive::remove(&mut quotes, treatment.kind, uncounted);
    clean::apply(&mut quotes, treatment, layout, None, uncounted);
    Ok(Some(quotes))
}
