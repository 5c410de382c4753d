//! A store without rows, as the migrations and comments leave it. Copying that takes a tenth of the time of making it.
//!
//! The file is generated. After a change to the schema or its comments, this module's test writes it anew.

use std::fs;
use std::path::Path;

use crate::base::error::{Error, Result};

const COMPRESSED: &[u8] = include_bytes!("../../data/blank-store.duckdb.zst");

pub fn write(path: &Path) -> Result<()> {
    zstd::decode_all(COMPRESSED)
        .and_then(|bytes| fs::write(path, bytes))
        .map_err(|cause| Error::io("write", path, cause))
}

#[cfg(test)]
mod tests {
    use duckdb::Connection;

    use super::*;
    use crate::store::schema;
    use crate::store::values::rows;

    /// All that defines the store, and the number of rows in each table.
    fn contents(path: &Path) -> Vec<String> {
        let sql = "SELECT line FROM (
                       SELECT concat_ws(' ', sql, comment, estimated_size) AS line, database_name FROM duckdb_tables()
                       UNION ALL SELECT concat_ws(' ', sql, comment), database_name FROM duckdb_views()
                       UNION ALL SELECT concat_ws(' ', table_name, column_name, comment), database_name FROM duckdb_columns()
                       UNION ALL SELECT concat_ws(' ', function_name, parameters, macro_definition), database_name FROM duckdb_functions()
                       UNION ALL SELECT concat('version ', version), current_database() FROM schema_version)
                   WHERE database_name = current_database() ORDER BY line";
        rows(&Connection::open(path).unwrap(), sql, &[], |row| row.get("line")).unwrap()
    }

    #[test]
    fn it_is_what_the_migrations_make() {
        let folder = tempfile::tempdir().unwrap();
        let [copied, migrated] = ["copied", "migrated"].map(|name| folder.path().join(name));
        schema::migrate(&Connection::open(&migrated).unwrap()).unwrap();
        write(&copied).unwrap();
        if contents(&copied) != contents(&migrated) {
            let compressed = zstd::encode_all(&fs::read(&migrated).unwrap()[..], 19).unwrap();
            fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/data/blank-store.duckdb.zst"), compressed).unwrap();
            panic!("data/blank-store.duckdb.zst was out of date and has been written anew; commit it");
        }
    }
}
