//! Tells a row of symbols or units below the header from a garbled row of data, which has to be reported.

use crate::formats::columns::Field;
use crate::formats::table::header_key;

/// What such a row has in the place of a stamp.
const LABELS: [&str; 14] = [
    "ticker",
    "symbol",
    "date",
    "time",
    "datetime",
    "timestamp",
    "price",
    "field",
    "fields",
    "attributes",
    "unit",
    "units",
    "currency",
    "utc",
];

/// For a row that has neither a time nor a number in the mapped `columns`.
pub fn describes_columns(cells: &[String], columns: &[(Field, usize)]) -> bool {
    let mapped = |of_stamp: bool| {
        let chosen = columns.iter().filter(move |(field, _)| matches!(field, Field::Time | Field::Date) == of_stamp);
        chosen.map(|&(_, at)| cells.get(at).map_or("", |cell| cell.trim()))
    };
    mapped(true).all(|cell| cell.is_empty() || is_label(cell))
        || mapped(false).all(str::is_empty)
        || mapped(false).any(is_unit)
}

fn is_label(cell: &str) -> bool {
    let key = header_key(cell);
    LABELS.contains(&&key[..]) || ["yy", "hh:"].iter().any(|pattern| key.contains(pattern)) || is_unit(cell)
}

/// Such as `USD`, `$`, `[points]` or `元`.
fn is_unit(cell: &str) -> bool {
    let is_currency = cell.len() == 3 && cell.bytes().all(|byte| byte.is_ascii_uppercase()) && cell != "NAN";
    let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
    let is_other_script = !cell.is_empty() && cell.chars().all(|symbol| symbol.is_alphabetic() && !symbol.is_ascii());
    is_currency || is_bracketed || is_other_script || ["$", "€", "£", "¥", "%"].contains(&cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symbols_and_units_are_told_from_garbage() {
        let is_header = |row: &str| {
            let cells: Vec<String> = row.split(',').map(String::from).collect();
            describes_columns(&cells, &[(Field::Time, 0), (Field::Price, 1)])
        };
        for row in ["Ticker,7203.T", "Date,", ",dollars", "yyyy-mm-dd,cents", "New York,USD", "时间,元", "(local),pts"]
        {
            assert!(is_header(row), "{row}");
        }
        for row in ["garbage,ten", "#####,#VALUE!", "x2020-01-02 10:00:00,1o0", "ERROR,timeout"] {
            assert!(!is_header(row), "{row}");
        }
    }
}
