//! The queries of `sql/queries/`, by name.

pub struct NamedQuery {
    pub name: &'static str,
    pub sql: &'static str,
}

macro_rules! queries {
    ($($name:literal),* $(,)?) => {
        &[$(NamedQuery { name: $name, sql: include_str!(concat!("../../../sql/queries/", $name, ".sql")) }),*]
    };
}

pub const QUERIES: &[NamedQuery] = queries![
    "volatility",
    "latest_forecast",
    "cojumps",
    "data_quality",
    "columns",
    "mfm20_table6",
    "thesis_table1",
    "thesis_table2",
    "thesis_table3",
    "thesis_table4",
    "thesis_table5",
    "thesis_table6",
    "lm_table5",
    "fw_table11",
    "fw_table12",
];

impl NamedQuery {
    /// Its first line.
    pub fn purpose(&self) -> &'static str {
        self.sql.lines().next().unwrap_or_default().trim_start_matches("-- ")
    }
}
