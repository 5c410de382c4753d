//! Splits a block in which every line is plain, without copying it. Any other block is left to `irregular`.

use super::blocks::Block;
use super::layout::Layout;
use super::marks::Marks;
use crate::formats::columns::Field;
use crate::formats::table::{Cells, Positions, Table};

/// `None` unless the block is ASCII, its quotes only enclose simple fields, and each line has the file's columns and starts its time with a digit.
pub fn scan<'a>(block: &'a Block, layout: &Layout) -> Option<Table<'a>> {
    let skipped = layout.first_data_line.saturating_sub(block.first_line);
    let start = skipped
        .checked_sub(1)
        .map_or(Some(0), |last| Some(memchr::memchr_iter(b'\n', &block.bytes).nth(last as usize)? + 1))?;
    let (text, width) = (&block.bytes[start..], layout.widest);
    if layout.delimiter == b' ' || layout.narrowest > width {
        return None;
    }
    let Marks { ends, has_quotes, has_padding } = Marks::of(text, layout.delimiter)?;
    let lines = block.lines - skipped as usize;
    if lines == 0
        || ends.len() != 1 + lines * width
        || !ends[1..].chunks_exact(width).all(|line| text[line[width - 1] as usize - 1] == b'\n')
    {
        return None;
    }
    let field = move |&[start, end]: &[u32; 2]| &text[start as usize..end as usize - 1];
    let enclosed_fields = || ends.array_windows().filter(|ends| enclosed(field(ends)).is_some()).count();
    if has_quotes && memchr::memchr_iter(b'"', text).count() != 2 * enclosed_fields() {
        return None;
    }
    let column = |&(name, at): &(Field, usize)| {
        let lines = ends.chunks_exact(width).zip(ends[1..].chunks_exact(width));
        let fields = lines.map(move |(starts, ends)| field(&[starts[at], ends[at]]));
        let cells: Vec<&[u8]> = match (has_quotes, has_padding) {
            (false, false) => fields.collect(),
            (false, true) => fields.map(trimmed).collect(),
            (true, _) => fields.map(|field| trimmed(enclosed(field).unwrap_or(field))).collect(),
        };
        // That rules out blank rows and repeated headers.
        let starts_with_digit = |cell: &[u8]| cell.first().is_some_and(u8::is_ascii_digit);
        let is_data = !matches!(name, Field::Time | Field::Date)
            || (cells.iter().all(|cell| starts_with_digit(cell))
                && !layout.header.get(at).is_some_and(|name| starts_with_digit(name.as_bytes())));
        is_data.then_some((name, Cells::Text(cells)))
    };
    let columns = layout.columns.iter().map(column).collect::<Option<_>>()?;
    Some(Table {
        columns,
        positions: Positions::From(block.first_line + skipped, "line"),
        malformed: Vec::new(),
        stated_rows: None,
    })
}

#[inline(always)]
fn trimmed(field: &[u8]) -> &[u8] {
    if field.first() > Some(&b' ') && field.last() > Some(&b' ') { field } else { field.trim_ascii() }
}

/// What stands between the quotes that start and end a field.
#[inline]
fn enclosed(field: &[u8]) -> Option<&[u8]> {
    match field {
        [b'"', inside @ .., b'"'] | [b'"', inside @ .., b'"', b'\r'] => Some(inside),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;

    fn contents(table: Table) -> Vec<(u64, Vec<Vec<u8>>)> {
        assert!(table.malformed.is_empty());
        let cells =
            |row: usize| table.columns.iter().map(|column| table.text(column.0).unwrap()[row].to_vec()).collect();
        (0..table.len()).map(|row| (table.positions.of(row), cells(row))).collect()
    }

    #[test]
    fn whatever_it_accepts_it_splits_as_the_irregular_reader_does() {
        const ODD: [&str; 12] =
            ["", " ", ",", "\n", "\r", "\r\n", "\"", "#", "é", "\t", "\x1a", "\nsymbol,time,price\n"];
        let (mut random, mut accepted) = (Random::new(1, "scanner"), 0);
        for _ in 0..10_000 {
            let mut text = String::from("symbol,time,price\n");
            for _ in 0..1 + random.below(12) {
                for piece in ["AB", ",", "2020-01-02", ",", &random.below(100_000).to_string(), "\n"] {
                    let quote = if !",\n".contains(piece) && random.chance(0.2) { "\"" } else { "" };
                    text += quote;
                    text += if random.chance(0.01) { "" } else { piece };
                    text += if random.chance(0.01) { ODD[random.below(ODD.len())] } else { "" };
                    text += quote;
                    text += if random.chance(0.02) { ODD[random.below(ODD.len())] } else { "" };
                }
            }
            let text = format!("{}\n", text.trim_end_matches('\n'));
            let block = Block { bytes: text.clone().into_bytes(), first_line: 1, lines: text.matches('\n').count() };
            let layout = Layout {
                delimiter: b',',
                first_data_line: 2,
                columns: vec![(Field::Asset, 0), (Field::Time, 1), (Field::Price, 2)],
                narrowest: 3,
                widest: 3,
                header: ["symbol", "time", "price"].map(String::from).into(),
                guessed_encoding: None,
            };
            if let Some(table) = scan(&block, &layout) {
                accepted += 1;
                assert_eq!(contents(table), super::super::irregular::read(&block, &layout, contents), "{text:?}");
            }
        }
        assert!(accepted > 1_500, "{accepted}");
    }
}
