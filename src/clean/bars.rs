//! The rules for bars that need their neighbours.

use super::rows::Rows;
use crate::base::time::{HOUR, Nanos};
use crate::market::calendar::Session;

/// Where volumes do not tell, so many flat bars at the last price, over at least this time, are a vendor's filling.
const FEWEST_FILLERS: usize = 12;
const SHORTEST_FILLING: Nanos = HOUR;

/// A bar that reaches over a close is a short last one, unless another follows it: then it holds later trades.
/// Returns how many went.
pub fn remove_beyond_close(rows: &mut Rows, session: &Session, length: Nanos, grace: Nanos) -> u64 {
    let is_beyond = |end: Nanos| end > session.end_of_stretch_at(end - length) + grace;
    let beyond: Vec<Nanos> = rows.iter().map(|(end, _)| end).filter(|&end| is_beyond(end)).collect();
    let is_short_last =
        |end: Nanos| end - length < session.end_of_stretch_at(end - length) && !beyond.contains(&(end + length));
    if beyond.is_empty() { 0 } else { rows.retain(|_, end, _| !beyond.contains(&end) || is_short_last(end)) }
}

/// A day that is flat throughout stays, and gets that status. Returns how many went.
pub fn remove_long_fillings(rows: &mut Rows, length: Nanos) -> u64 {
    let closes_before = rows.iter().take(1).chain(rows.iter()).map(|(_, bar)| bar[0]);
    let repeats: Vec<bool> =
        rows.iter().zip(closes_before).map(|((_, bar), before)| bar.iter().all(|&price| price == before)).collect();
    let is_filling = |run: &[bool]| {
        run[0]
            && run.len() >= FEWEST_FILLERS
            && run.len() as Nanos * length >= SHORTEST_FILLING
            && run.len() < repeats.len()
    };
    let is_filler: Vec<bool> =
        repeats.chunk_by(|a, b| a == b).flat_map(|run| vec![is_filling(run); run.len()]).collect();
    rows.retain(|i, _, _| !is_filler[i])
}
