//! The comments on tables and columns.

use std::collections::BTreeMap;

use duckdb::Connection;

use super::values::{literal, rows};
use crate::base::error::{Error, Result};

#[derive(serde::Deserialize)]
struct Descriptions {
    shared: BTreeMap<String, String>,
    /// Each table's own comment is under `about`.
    tables: BTreeMap<String, BTreeMap<String, String>>,
}

pub fn write(connection: &Connection) -> Result<()> {
    let Descriptions { shared, tables } =
        serde_yaml::from_str(include_str!("../../data/descriptions.yaml")).map_err(Error::plain)?;
    let views = rows(connection, "SELECT view_name FROM duckdb_views() WHERE NOT internal", &[], |row| {
        row.get::<_, String>("view_name")
    })?;
    let mut sql = String::new();
    for (table, own) in &tables {
        let kind = if views.contains(table) { "VIEW" } else { "TABLE" };
        sql.extend(own.get("about").map(|about| format!("COMMENT ON {kind} {table} IS {};", literal(about))));
    }
    let columns = "SELECT table_name, column_name FROM duckdb_columns() WHERE database_name = current_database() AND NOT internal";
    for [table, column] in
        rows(connection, columns, &[], |row| Ok([row.get::<_, String>("table_name")?, row.get("column_name")?]))?
    {
        let comment = tables.get(&table).and_then(|own| own.get(&column).or_else(|| shared.get(&column)));
        sql.extend(comment.map(|comment| format!("COMMENT ON COLUMN {table}.\"{column}\" IS {};", literal(comment))));
    }
    // The optimiser has nothing to do here, but takes a fifth of the time.
    Ok(connection.execute_batch(&format!("PRAGMA disable_optimizer; BEGIN; {sql} COMMIT; PRAGMA enable_optimizer"))?)
}
