//! Writes a table as Parquet files, in folders named by the values of some columns.

use std::fs;
use std::path::Path;

use crate::base::error::{Error, Result, suggest};
use crate::store::values::{literal, rows, sql_values};

/// Marks a folder as an export's, which a later export may replace. Parquet readers skip names that start with `_`.
const MARKER: &str = "_saltus_export";

/// Returns the number of rows. By default it partitions by pipeline and asset, where the table has them.
pub fn export(store: &Path, table: &str, partition_by: Option<&[String]>, folder: &Path) -> Result<usize> {
    let connection = crate::store::ReadOnly::open(store)?;
    let names = |sql: &str, parameters: &[_]| rows(&connection, sql, parameters, |row| row.get::<_, String>("name"));
    let mut columns =
        names("SELECT column_name AS name FROM information_schema.columns WHERE table_name = ?", &sql_values![table])?;
    if columns.is_empty() {
        return Err(Error::new(
            format!("the store has no table `{table}`"),
            suggest(table, &names("SHOW TABLES", &[])?),
        )
        .usage());
    }
    let default = ["pipeline", "asset"].map(String::from).into_iter().filter(|name| columns.contains(name)).collect();
    let parts: Vec<String> = partition_by.map_or(default, <[String]>::to_vec);
    let has_dates = columns.iter().any(|name| name == "date");
    columns.extend(has_dates.then(|| "year".into()));
    if let Some(unknown) = parts.iter().find(|name| !columns.contains(name)) {
        return Err(Error::new(format!("`{table}` has no column `{unknown}`"), suggest(unknown, &columns)).usage());
    }
    if folder.exists()
        && !folder.join(MARKER).exists()
        && !fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none())
    {
        return Err(Error::new(
            format!("{} exists, and is not an earlier export", folder.display()),
            "name a new or empty folder",
        )
        .usage());
    }
    let failed = |cause| Error::io("write", folder, cause);
    let absolute = std::path::absolute(folder).map_err(failed)?;
    let parent = absolute.parent().unwrap_or(&absolute);
    let scratch = fs::create_dir_all(parent).and_then(|()| tempfile::tempdir_in(parent)).map_err(failed)?;
    let draft = scratch.path().join("new");
    fs::create_dir(&draft).and_then(|()| fs::write(draft.join(MARKER), "")).map_err(failed)?;

    let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let year = if has_dates && parts.iter().any(|name| name == "year") { ", year(date) AS year" } else { "" };
    let (destination, options) = match parts.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ") {
        list if list.is_empty() => (draft.join("data_0.parquet"), String::new()),
        list => (draft.clone(), format!(", PARTITION_BY ({list}), OVERWRITE_OR_IGNORE")),
    };
    let destination = literal(&destination.to_string_lossy());
    let sql = format!(
        "COPY (SELECT *{year} FROM {}) TO {destination} (FORMAT parquet, COMPRESSION zstd{options})",
        quoted(table)
    );
    let count = connection.execute(&sql, [])?;
    if folder.exists() {
        fs::rename(folder, scratch.path().join("old")).map_err(failed)?;
    }
    fs::rename(&draft, folder).map_err(failed)?;
    Ok(count)
}
