//! Rows that close a table and are no data: totals, and the count that ends the NYSE's files.

use crate::base::encoding::decode_bytes;

#[rustfmt::skip]
const TOTALS: [&str; 22] = [
    "total", "totals", "grand total", "subtotal", "sum", "average", "mean", "summe", "gesamt", "somme", "totale", "totaal", "suma", "soma",
    "razem", "toplam", "итого", "всего", "合计", "总计", "合計", "합계",
];

/// Whether this cell, the first of its row that is filled, is such as `Total:` or `Sum (250 rows)`.
pub fn names_totals(cell: &[u8]) -> bool {
    let text = decode_bytes(cell).to_lowercase();
    TOTALS.iter().any(|word| text.strip_prefix(word).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric)))
}

/// The count in `END|20240305|781`.
pub fn stated_rows(fields: &[impl AsRef<[u8]>]) -> Option<u64> {
    let [mark, date, count, rest @ ..] = fields else { return None };
    let is_closing =
        mark.as_ref() == b"END" && date.as_ref().len() == 8 && rest.iter().all(|cell| cell.as_ref().is_empty());
    std::str::from_utf8(count.as_ref()).ok().filter(|_| is_closing)?.parse().ok()
}
