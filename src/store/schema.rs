//! The store's schema version, and the migrations between versions.

use duckdb::Connection;

use super::values::rows;
use crate::base::error::{Error, Result};

/// Migration N takes a store from version N − 1 to N. A released one is never edited; a change is a new file.
const MIGRATIONS: [&str; 9] = [
    include_str!("../../sql/migrations/001_initial.sql"),
    include_str!("../../sql/migrations/002_provenance.sql"),
    include_str!("../../sql/migrations/003_definitions.sql"),
    include_str!("../../sql/migrations/004_calibrated_jumps.sql"),
    include_str!("../../sql/migrations/005_fit_jumps.sql"),
    include_str!("../../sql/migrations/006_risk.sql"),
    include_str!("../../sql/migrations/007_breaks_and_contracts.sql"),
    include_str!("../../sql/migrations/008_panels_and_the_trading_day.sql"),
    include_str!("../../sql/migrations/009_twin_distributions.sql"),
];

pub const VERSION: usize = MIGRATIONS.len();

pub fn migrate(connection: &Connection) -> Result<()> {
    if apply(connection, &MIGRATIONS)? { super::comments::write(connection) } else { Ok(()) }
}

/// Whether an earlier saltus wrote the store. Fails if a later one did.
pub fn is_outdated(connection: &Connection) -> Result<bool> {
    Ok((1..MIGRATIONS.len()).contains(&known_version(connection, &MIGRATIONS)?))
}

/// Makes the tables and views that another client has dropped anew, and empty.
pub fn restore_dropped_tables(connection: &Connection) -> Result<()> {
    let definitions = |connection: &Connection| {
        let sql = "SELECT name, sql FROM (
                       SELECT table_name AS name, sql, table_oid AS oid, database_name FROM duckdb_tables()
                       UNION ALL SELECT view_name, sql, view_oid, database_name FROM duckdb_views() WHERE NOT internal)
                   WHERE database_name = current_database() ORDER BY sql LIKE 'CREATE VIEW%', oid";
        rows(connection, sql, &[], |row| Ok((row.get::<_, String>("name")?, row.get::<_, String>("sql")?)))
    };
    let (present, model) = (definitions(connection)?, Connection::open_in_memory_with_flags(super::config()?)?);
    apply(&model, &MIGRATIONS)?;
    let mut missing = definitions(&model)?;
    missing.retain(|(name, _)| !present.iter().any(|own| own.0 == *name));
    for (name, sql) in &missing {
        tracing::warn!("another client has dropped `{name}`, which is made anew");
        connection.execute_batch(sql)?;
    }
    if missing.is_empty() { Ok(()) } else { super::comments::write(connection) }
}

fn known_version(connection: &Connection, migrations: &[&str]) -> Result<usize> {
    // Listing the tables takes several times as long as reading this one, so it is only done to explain a failure.
    let has_version = || {
        let sql = "SELECT count(*) > 0 AS found FROM duckdb_tables() WHERE table_name = 'schema_version'";
        connection.query_row(sql, [], |row| row.get::<_, bool>("found"))
    };
    let sql = "SELECT coalesce(max(version), 0) AS version FROM schema_version";
    let version: i64 = match connection.query_row(sql, [], |row| row.get("version")) {
        Err(_) if !has_version()? => 0,
        version => version?,
    };
    usize::try_from(version).ok().filter(|&version| version <= migrations.len()).ok_or_else(|| {
        let problem = format!(
            "a newer saltus wrote this store: its schema version is {version}, and this one knows up to {}",
            migrations.len()
        );
        Error::new(problem, "upgrade saltus, or use another `--store`")
    })
}

/// Whether there was any to apply.
fn apply(connection: &Connection, migrations: &[&str]) -> Result<bool> {
    let version = known_version(connection, migrations)?;
    for (done, migration) in migrations.iter().enumerate().skip(version) {
        let transaction = connection.unchecked_transaction()?;
        transaction.execute_batch(
            "CREATE TABLE IF NOT EXISTS schema_version (version INTEGER NOT NULL); DELETE FROM schema_version",
        )?;
        transaction.execute_batch(migration)?;
        transaction.execute("INSERT INTO schema_version VALUES (?)", [done as i64 + 1])?;
        transaction.commit()?;
    }
    Ok(version < migrations.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_migration_keeps_the_rows_and_a_failed_one_changes_nothing() {
        let connection = Connection::open_in_memory().unwrap();
        migrate(&connection).unwrap();
        connection.execute_batch("INSERT INTO cleaning_log VALUES ('p', 'a', '2020-01-02', 'no_price', 3)").unwrap();
        let with = |next| [&MIGRATIONS[..], &[next]].concat();

        assert!(apply(&connection, &with("DELETE FROM cleaning_log; SELECT nonsense")).is_err());
        assert!(!is_outdated(&connection).unwrap());

        apply(&connection, &with("ALTER TABLE cleaning_log ADD COLUMN extra INTEGER DEFAULT 4")).unwrap();
        let sum: i64 =
            connection.query_row("SELECT rows_removed + extra FROM cleaning_log", [], |row| row.get(0)).unwrap();
        assert_eq!(sum, 7);
        assert!(is_outdated(&connection).unwrap_err().to_string().contains("newer saltus"));
    }
}
