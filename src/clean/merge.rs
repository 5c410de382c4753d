//! Joins a day's rows from several files into one series in time order.

use std::collections::HashMap;

use super::FileRows;
use crate::base::time::Nanos;
use crate::math::simd;

/// Two inputs give different values for the same bar or day.
#[derive(Debug, PartialEq)]
pub struct Conflict {
    pub inputs: [usize; 2],
    pub time: Nanos,
}

/// Rows in time order, each a time and then its numbers' bits.
pub struct Merged {
    pub words: Vec<u64>,
    /// Rows dropped because an earlier file has them too.
    pub overlapping: u64,
}

fn time(row: &[u64]) -> Nanos {
    row[0] as Nanos
}

/// `width` is a row's length in words. With `one_per_time`, as for bars, two files may not disagree about a time.
pub fn merge(files: Vec<FileRows>, width: usize, one_per_time: bool) -> Result<Merged, Conflict> {
    let mut files: Vec<FileRows> =
        files.into_iter().map(|file| FileRows { words: in_time_order(file.words, width), ..file }).collect();
    if let [only] = files.as_mut_slice() {
        return Ok(Merged { words: std::mem::take(&mut only.words), overlapping: 0 });
    }
    let mut merged: Vec<(&[u64], usize)> = Vec::new();
    let mut overlapping = 0;
    for file in &files {
        let rows: Vec<&[u64]> = file.words.chunks(width).collect();
        let known: Vec<&[u64]> = merged.iter().map(|row| row.0).collect();
        let mut repeats =
            if one_per_time || are_copies(&known, &rows) { tally(shared_span(&known, &rows)) } else { HashMap::new() };
        for row in rows {
            match repeats.get_mut(row).filter(|count| **count > 0) {
                Some(count) => (*count, overlapping) = (*count - 1, overlapping + 1),
                None => {
                    if one_per_time && let Ok(at) = known.binary_search_by_key(&time(row), |known| time(known)) {
                        return Err(Conflict { inputs: [merged[at].1, file.input], time: time(row) });
                    }
                    merged.push((row, file.input));
                }
            }
        }
        merged.sort_by_key(|row| time(row.0));
    }
    Ok(Merged { words: merged.iter().flat_map(|row| row.0).copied().collect(), overlapping })
}

/// Ties keep file order, except that a file written newest first is read from its end.
fn in_time_order(words: Vec<u64>, width: usize) -> Vec<u64> {
    let is_sorted = match (width, words.as_chunks::<2>().0) {
        // With a known width, the loop vectorises.
        (2, rows @ [_, later @ ..]) => simd::all(rows.iter().zip(later), |(row, next)| time(row) <= time(next)),
        _ => words.chunks_exact(width).map(time).is_sorted(),
    };
    if is_sorted {
        return words;
    }
    let mut rows: Vec<&[u64]> = words.chunks(width).collect();
    let steps = |direction| rows.windows(2).filter(|pair| time(pair[1]).cmp(&time(pair[0])) == direction).count();
    if steps(std::cmp::Ordering::Less) > 10 * steps(std::cmp::Ordering::Greater) {
        rows.reverse();
    }
    rows.sort_by_key(|row| time(row));
    rows.concat()
}

/// The rows of `rows` from the first to the last time of `other`.
fn shared_span<'r, 'w>(rows: &'r [&'w [u64]], other: &[&[u64]]) -> &'r [&'w [u64]] {
    let Some((first, last)) = other.first().zip(other.last()) else { return &[] };
    &rows[rows.partition_point(|row| time(row) < time(first))..rows.partition_point(|row| time(row) <= time(last))]
}

fn tally<'w>(rows: &[&'w [u64]]) -> HashMap<&'w [u64], usize> {
    let mut counts = HashMap::new();
    rows.iter().for_each(|&row| *counts.entry(row).or_default() += 1);
    counts
}

/// Whether equal ticks in two files are the same trade. They are if the files agree throughout the time that they
/// share, or if neither has equal ticks of its own. Otherwise they may be two feeds, or one cut between equal ticks.
fn are_copies(known: &[&[u64]], new: &[&[u64]]) -> bool {
    let (ours, theirs) = (shared_span(known, new), shared_span(new, known));
    let Some((first, last)) = ours.first().zip(ours.last()).map(|(first, last)| (time(first), time(last))) else {
        return false;
    };
    let inner = |rows: &[&[u64]]| {
        let mut inner: Vec<Vec<u64>> =
            rows.iter().filter(|row| first < time(row) && time(row) < last).map(|row| row.to_vec()).collect();
        inner.sort_unstable();
        inner
    };
    (first < last && inner(ours) == inner(theirs)) || [known, new].iter().all(|rows| tally(rows).len() == rows.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn merged(files: &[&[[u64; 2]]], one_per_time: bool) -> Result<Vec<[u64; 2]>, Conflict> {
        let files = files.iter().enumerate().map(|(input, rows)| FileRows { input, words: rows.concat() }).collect();
        Ok(merge(files, 2, one_per_time)?.words.as_chunks().0.to_vec())
    }

    const DAY: [[u64; 2]; 6] = [[1, 10], [2, 11], [2, 11], [2, 12], [3, 13], [4, 14]];

    #[test]
    fn any_cut_of_a_day_into_two_files_gives_the_day() {
        let day = [&DAY[..], &[[5, 15], [5, 15]]].concat();
        for cut in 1..day.len() {
            assert_eq!(merged(&[&day[..cut], &day[cut..]], false), Ok(day.clone()), "cut at {cut}");
        }
        assert_eq!(merged(&[&DAY[..5], &DAY[1..]], false), Ok(DAY.to_vec()));
        assert_eq!(merged(&[&DAY, &DAY], false), Ok(DAY.to_vec()));
    }

    #[test]
    fn ties_of_a_reversed_file_are_restored() {
        let reversed: Vec<[u64; 2]> = DAY.into_iter().rev().collect();
        assert_eq!(merged(&[&reversed], false), Ok(DAY.to_vec()));
    }

    #[test]
    fn bars_that_disagree_are_a_conflict() {
        assert_eq!(merged(&[&[[1, 10], [2, 11]], &[[2, 99]]], true), Err(Conflict { inputs: [0, 1], time: 2 }));
    }
}
