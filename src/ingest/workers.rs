//! Reads all inputs on all threads. Threads share a big file piece by piece, and take different files where they can.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard};

use super::findings::{Findings, KnownAssets, Tally};
use super::pieces::{Piece, Pieces};
use super::repeated::{self, RepeatedRow};
use super::route::Router;
use super::spill::Spill;
use super::{Failure, SourceInput, WantedRows};
use crate::base::error::{Error, Result};
use crate::base::interrupt;
use crate::base::time::DAY;
use crate::config::Source;
use crate::formats::table::BadRow;

pub struct ReadJob<'a> {
    pub sources: &'a [Source],
    pub inputs: &'a [SourceInput],
    pub selection: &'a WantedRows<'a>,
    pub spill: &'a Spill,
}

#[derive(Default)]
struct Queue<'a> {
    next_input: usize,
    idle: Vec<(usize, Pieces<'a>)>,
    in_use: usize,
    /// For each source, the input and position past which reading is pointless.
    failed_at: BTreeMap<usize, (usize, u64)>,
}

struct Shared<'a> {
    queue: Mutex<Queue<'a>>,
    changed: Condvar,
}

impl<'a> Shared<'a> {
    fn lock(&self) -> MutexGuard<'_, Queue<'a>> {
        self.queue.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

/// Marks an input as in use, and frees it even if the worker dies.
struct Claim<'s, 'a> {
    shared: &'s Shared<'a>,
    input: usize,
    pieces: Option<Pieces<'a>>,
}

impl Drop for Claim<'_, '_> {
    fn drop(&mut self) {
        let mut queue = self.shared.lock();
        queue.in_use -= 1;
        queue.idle.extend(self.pieces.take().map(|pieces| (self.input, pieces)));
        self.shared.changed.notify_all();
    }
}

impl<'a> ReadJob<'a> {
    /// Reads the inputs from `first` on.
    pub fn run(&self, first: usize) -> Result<Vec<Findings>> {
        let shared =
            Shared { queue: Mutex::new(Queue { next_input: first, ..Queue::default() }), changed: Condvar::new() };
        // Plain threads: a pool's worker that waits for Polars would start on further pieces meanwhile.
        let mut by_thread = std::thread::scope(|scope| {
            let workers: Vec<_> =
                (0..rayon::current_num_threads()).map(|_| scope.spawn(|| self.work(&shared))).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect::<Result<Vec<_>>>()
        })?;
        let repeated = by_thread.iter_mut().flat_map(|findings| std::mem::take(&mut findings.repeated)).collect();
        by_thread.push(self.place_repeated(repeated)?);
        self.spill.flush()?;
        Ok(by_thread)
    }

    fn work(&self, shared: &Shared<'a>) -> Result<Findings> {
        let (mut findings, mut known) = (Findings::default(), KnownAssets::default());
        while let Some(claim) = self.claim(shared) {
            interrupt::stop_if_requested();
            let (input, source) = (claim.input, self.inputs[claim.input].source);
            if known.source != source {
                known = KnownAssets::of(source);
            }
            let outcome = self.next_piece(claim).map_err(|error| (u64::MAX, error)).and_then(|piece| match piece {
                Some(piece) => self
                    .read(&piece, input, &mut known, &mut findings)
                    .map_err(|error| (piece.position(), error.at(&self.inputs[input].input))),
                None => Ok(()),
            });
            if let Err((position, error)) = outcome {
                self.fail(&mut findings, input, position, None, error);
            }
            if let Some(failure) = findings.failures.get(&(source, None)) {
                shared
                    .lock()
                    .failed_at
                    .entry(source)
                    .and_modify(|at| *at = failure.order.min(*at))
                    .or_insert(failure.order);
            }
            if findings.buffer.is_full() {
                self.spill.write(&mut findings.buffer)?;
            }
        }
        self.spill.write(&mut findings.buffer)?;
        Ok(findings)
    }

    fn claim<'s>(&self, shared: &'s Shared<'a>) -> Option<Claim<'s, 'a>> {
        let mut queue = shared.lock();
        loop {
            let (input, pieces) = match queue.idle.pop() {
                Some((input, pieces)) => (input, Some(pieces)),
                None if queue.next_input < self.inputs.len() => {
                    queue.next_input += 1;
                    (queue.next_input - 1, None)
                }
                None if queue.in_use == 0 => return None,
                None => {
                    queue = shared.changed.wait(queue).unwrap_or_else(|poisoned| poisoned.into_inner());
                    continue;
                }
            };
            // Earlier inputs are read on, so that the error reported is always the first.
            if queue.failed_at.get(&self.inputs[input].source).is_none_or(|failed| input < failed.0) {
                queue.in_use += 1;
                return Some(Claim { shared, input, pieces });
            }
        }
    }

    fn next_piece(&self, mut claim: Claim<'_, 'a>) -> Result<Option<Piece<'a>>> {
        let SourceInput { source, input, .. } = &self.inputs[claim.input];
        let opened = claim
            .pieces
            .take()
            .map_or_else(|| Pieces::open(input, &self.sources[*source]), |pieces| Ok(Some(pieces)))?;
        let Some(mut pieces) = opened else { return Ok(None) };
        let piece = pieces.next()?;
        claim.pieces = piece.is_some().then_some(pieces);
        Ok(piece)
    }

    fn read(&self, piece: &Piece, input: usize, known: &mut KnownAssets, findings: &mut Findings) -> Result<()> {
        let source = self.inputs[input].source;
        let mut router = self.router(source);
        let mut tally = Tally::default();
        let has_symbols = self.sources[source].columns.contains_key(&crate::formats::columns::Field::Asset);
        piece.read(|table| {
            let mut decoded = piece.decoder.decode(&table, self.selection.wanted, &mut known.symbols);
            decoded.gather_assets();
            tally.evidence.observe(&self.sources[source], &decoded);
            tally.stated_rows = tally.stated_rows.or(table.stated_rows);
            router.route(&table, &mut decoded);
            router.count_unreadable(&decoded);
            tally.rows += (table.len() + table.malformed.len()) as u64;
            for bad in decoded.bad {
                let error =
                    bad.error.at(format!("{}, {} {}", self.inputs[input].input, table.positions.unit(), bad.position));
                if self.sources[source].skip_unreadable > 0.0 {
                    tally.unreadable += 1;
                    tally.skipped.push(BadRow { error, ..bad });
                } else {
                    self.fail(findings, input, bad.position, bad.asset.filter(|_| has_symbols), error);
                }
            }
            if router.is_full() {
                findings.collect(&router, known, input, piece.position());
                router.clear();
            }
        })?;
        findings.tallies.entry(input).or_default().merge(tally);
        findings.used_zone.extend(router.used_zone.then_some(source));
        findings.repeated.extend(router.repeated.drain(..).map(|row| (input, row)));
        findings.collect(&router, known, input, piece.position());
        Ok(())
    }

    fn router(&self, source: usize) -> Router<'a> {
        let source = &self.sources[source];
        Router::new(source, (self.selection.dates)(source))
    }

    fn fail(&self, findings: &mut Findings, input: usize, position: u64, asset: Option<String>, error: Error) {
        Failure { order: (input, position), error }.record(&mut findings.failures, (self.inputs[input].source, asset));
    }

    fn place_repeated(&self, rows: Vec<(usize, RepeatedRow)>) -> Result<Findings> {
        let mut findings = Findings::default();
        let mut changes: BTreeMap<(usize, String, i64), Vec<RepeatedRow>> = BTreeMap::new();
        for (input, row) in rows {
            let source = &self.sources[self.inputs[input].source];
            changes
                .entry((input, row.asset.clone(), source.zone().wall(row.instants[0]).div_euclid(DAY)))
                .or_default()
                .push(row);
        }
        for ((input, asset, _), mut rows) in changes {
            rows.sort_by_key(|row| row.position);
            let (source, first) = (self.inputs[input].source, &rows[0]);
            match repeated::resolve(&rows, &self.sources[source]) {
                Ok(times) => {
                    let (mut router, mut known) = (self.router(source), KnownAssets::of(source));
                    let asset = known.symbols.add(&asset);
                    rows.iter().zip(times).for_each(|(row, time)| router.place(asset, time, &row.numbers, row.rule));
                    findings.collect(&router, &mut known, input, first.position);
                }
                Err(error) => {
                    let error = error.at(format!("{}, {} {}", self.inputs[input].input, first.unit, first.position));
                    self.fail(&mut findings, input, first.position, Some(asset), error);
                }
            }
        }
        self.spill.write(&mut findings.buffer)?;
        Ok(findings)
    }
}
