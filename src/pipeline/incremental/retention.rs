//! Whether a stored day that the input no longer gives is archived or dropped.
//!
//! A day is archived if its rows are gone, since nothing could bring it back. It is dropped if its file was corrected,
//! or if the rows are still there and the pipeline no longer takes them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use chrono::NaiveDate;

use crate::base::time::Spans;
use crate::pipeline::request::Request;
use crate::store::FileRecord;

/// What has become of a file since its record was made.
pub enum Fate {
    /// It is read again, and has the same bytes.
    Reread,
    /// These sources read it again, and its bytes differ. It now starts on `first_date`, if it has any row.
    Rewritten {
        sources: Vec<usize>,
        first_date: Option<NaiveDate>,
    },
    /// It exists, but no source matches it.
    Unlisted,
    Gone,
}

type DateSpans = Vec<RangeInclusive<NaiveDate>>;

/// What the files say of one asset's stored days.
#[derive(Default)]
pub struct Retention {
    /// Covered by a former record.
    recorded: DateSpans,
    in_gone_files: DateSpans,
    /// Before the start of a rewritten file. One that holds only the latest days loses its oldest each night.
    rolled_off: DateSpans,
    /// Around the rows that files hold outside their source's `from` and `to`.
    around_left_out: DateSpans,
}

#[derive(Default)]
pub struct Retentions {
    by_asset: BTreeMap<String, Retention>,
    unaffected: Retention,
}

impl Retentions {
    /// `held` spans each asset's days in all of today's files.
    pub fn note_former(&mut self, record: &FileRecord, fate: &Fate, held: &Spans, request: &Request) {
        for (asset, (first, last)) in record.spans.iter() {
            let retention = self.by_asset.entry(asset.to_owned()).or_default();
            retention.recorded.push(first..=last);
            match fate {
                Fate::Reread | Fate::Unlisted => {}
                Fate::Gone => retention.in_gone_files.push(first..=last),
                Fate::Rewritten { sources, first_date } => {
                    let start = held.get(asset).map(|span| span.0).or(*first_date);
                    let last = start.and_then(|start| start.pred_opt()).map_or(last, |before| before.min(last));
                    let takers = sources.iter().map(|&index| &request.sources[index]);
                    retention.rolled_off.extend(takers.filter(|source| source.has_asset(asset)).map(|source| {
                        first.max(source.dates.from.unwrap_or(first))..=last.min(source.dates.to.unwrap_or(last))
                    }));
                }
            }
        }
    }

    pub fn note_left_out(&mut self, asset: &str, (first, last): (NaiveDate, NaiveDate)) {
        self.by_asset.entry(asset.to_owned()).or_default().around_left_out.push(first..=last);
    }

    pub fn of(&self, asset: &str) -> &Retention {
        self.by_asset.get(asset).unwrap_or(&self.unaffected)
    }
}

impl Retention {
    /// Whether some of the day's rows may have been in a file that is gone.
    pub fn has_lost_file(&self, date: NaiveDate) -> bool {
        covers(&self.in_gone_files, date)
    }

    /// For a day of which no row is read any more. `is_taken` says whether a source would take its date.
    pub fn archives(&self, date: NaiveDate, is_archived: bool, is_taken: bool) -> bool {
        let is_left_out = !is_taken && covers(&self.around_left_out, date);
        let is_lost = self.has_lost_file(date) || covers(&self.rolled_off, date) || !covers(&self.recorded, date);
        !is_left_out && (is_archived || is_lost)
    }
}

fn covers(spans: &DateSpans, date: NaiveDate) -> bool {
    spans.iter().any(|span| span.contains(&date))
}
