//! How much memory and how many threads DuckDB may use for a draft. It keeps the blocks that it has read or written until
//! it reaches its limit, and beyond that uses temporary files.

use duckdb::Connection;

use crate::base::error::Result;

/// In bytes, beside what DuckDB cannot give back.
pub const USUAL_ROOM: u64 = 256_000_000;
/// A night's few rows take less, in a nearly empty block for each column. Dropping those would write them to a temporary file.
const WORTH_DROPPING: u64 = 80_000_000;
/// In bytes. A smaller store's statements are too short to repay starting threads, or dropping its blocks.
const SMALL_STORE: u64 = 64_000_000;

/// Drops the cached blocks, and sets the limit so that `room` bytes are free. A fixed limit would not do: DuckDB holds on to
/// 16 KB for each block of rows with a deleted one, and so for each asset and table.
pub fn make_room(connection: &Connection, room: u64) -> Result<()> {
    make_room_keeping(connection, room, 0)
}

/// The cached blocks stay if no more than `kept` bytes are in use.
fn make_room_keeping(connection: &Connection, room: u64, kept: u64) -> Result<()> {
    // Lowering the limit may fail, and would then spoil a transaction.
    let aside = connection.try_clone()?;
    let mut in_use = bytes_in_use(&aside)?;
    if in_use > kept {
        let _ = aside.execute_batch("SET max_memory = '16MB'");
        in_use = bytes_in_use(&aside)?;
    }
    Ok(aside.execute_batch(&format!("SET max_memory = '{}B'", in_use + room))?)
}

/// Any attached shards count too.
fn is_small(connection: &Connection) -> Result<bool> {
    let sql = "SELECT sum(total_blocks * block_size)::UBIGINT AS bytes FROM pragma_database_size()";
    Ok(connection.query_row(sql, [], |row| row.get::<_, u64>("bytes"))? < SMALL_STORE)
}

fn bytes_in_use(connection: &Connection) -> Result<u64> {
    let sql = "SELECT sum(memory_usage_bytes)::UBIGINT AS bytes FROM duckdb_memory()";
    Ok(connection.query_row(sql, [], |row| row.get("bytes"))?)
}

/// For work that scans whole tables, and groups about so many `days`. Each thread needs memory of its own.
pub fn for_scans<T>(connection: &Connection, days: u64, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
    // Grouping by day can spill to disk, but not all of it: millions of days need more.
    let room = 64_000_000 + 200 * days + deletions_to_load(connection)?;
    if room + SMALL_STORE < USUAL_ROOM && is_small(connection)? {
        return work(connection);
    }
    use_threads(connection, 2)?;
    make_room_keeping(connection, room, WORTH_DROPPING)?;
    let result = work(connection)?;
    make_room_keeping(connection, USUAL_ROOM, WORTH_DROPPING)?;
    use_threads_that_pay(connection)?;
    Ok(result)
}

pub fn use_threads(connection: &Connection, most: usize) -> Result<()> {
    Ok(connection.execute_batch(&format!("SET threads = {}", rayon::current_num_threads().min(most)))?)
}

pub fn use_threads_that_pay(connection: &Connection) -> Result<()> {
    use_threads(connection, if is_small(connection)? { 1 } else { usize::MAX })
}

/// A scan also loads what earlier runs have deleted, of each asset in a few tables.
fn deletions_to_load(connection: &Connection) -> Result<u64> {
    Ok(connection.query_row("SELECT 100000 * count(*) AS bytes FROM input_assets", [], |row| row.get("bytes"))?)
}
