//! Splits a block in which every line is plain, without copying it. Any other block is left to Polars.

use super::cells::{Cells, Positions, Table};
use super::layout::Layout;
use super::text::Block;
use crate::config::Field;

/// `None` unless the block is ASCII without quotes, and each line has the file's columns and starts its time with a digit.
pub fn scan<'a>(block: &'a Block, layout: &Layout) -> Option<Table<'a>> {
    let skipped = layout.first_data_line.saturating_sub(block.first_line);
    let start = skipped
        .checked_sub(1)
        .map_or(Some(0), |last| Some(memchr::memchr_iter(b'\n', &block.bytes).nth(last as usize)? + 1))?;
    let (text, width) = (&block.bytes[start..], layout.widest);
    if layout.delimiter == b' ' || memchr::memchr2(b'"', 0x1A, text).is_some() || !text.is_ascii() {
        return None;
    }
    let (ends, lines) = (field_ends(text, layout.delimiter), memchr::memchr_iter(b'\n', text).count());
    if lines == 0
        || ends.len() != 1 + lines * width
        || !ends[width..].iter().step_by(width).all(|&end| text[end as usize - 1] == b'\n')
    {
        return None;
    }
    let column = |&(field, at): &(Field, usize)| {
        let cell =
            |row: usize| text[ends[row * width + at] as usize..ends[row * width + at + 1] as usize - 1].trim_ascii();
        let cells: Vec<&[u8]> = (0..lines).map(cell).collect();
        // That rules out blank rows and repeated headers.
        let starts_with_digit = |cell: &[u8]| cell.first().is_some_and(u8::is_ascii_digit);
        let is_data = !matches!(field, Field::Time | Field::Date)
            || (cells.iter().all(|cell| starts_with_digit(cell))
                && !layout.header.get(at).is_some_and(|name| starts_with_digit(name.as_bytes())));
        is_data.then_some((field, Cells::Text(cells)))
    };
    let columns = layout.columns.iter().map(column).collect::<Option<_>>()?;
    Some(Table { columns, positions: Positions::From(block.first_line + skipped, "line"), malformed: Vec::new() })
}

/// Zero, and then the place after each delimiter and line feed.
fn field_ends(text: &[u8], delimiter: u8) -> Vec<u32> {
    let mut ends = Vec::with_capacity(text.len() / 4 + 1);
    ends.push(0);
    let (chunks, rest) = text.as_chunks::<64>();
    for (chunk, start) in chunks.iter().zip((1u32..).step_by(64)) {
        let flags = chunk.map(|byte| u8::from((byte == delimiter) | (byte == b'\n')));
        // The product gathers the low bits of eight bytes in its top byte.
        let gather = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let mut mask =
            flags.as_chunks().0.iter().enumerate().fold(0, |mask, (i, eight)| mask | gather(eight) << (8 * i));
        while mask != 0 {
            ends.push(start + mask.trailing_zeros());
            mask &= mask - 1;
        }
    }
    let places = rest.iter().zip((64 * chunks.len() + 1) as u32..);
    ends.extend(places.filter(|(byte, _)| **byte == delimiter || **byte == b'\n').map(|place| place.1));
    ends
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    fn contents(table: Table) -> Vec<(u64, Vec<Vec<u8>>)> {
        assert!(table.malformed.is_empty());
        let cells =
            |row: usize| table.columns.iter().map(|column| table.text(column.0).unwrap()[row].to_vec()).collect();
        (0..table.len()).map(|row| (table.positions.of(row), cells(row))).collect()
    }

    #[test]
    fn whatever_it_accepts_it_splits_as_polars_does() {
        const ODD: [&str; 12] =
            ["", " ", ",", "\n", "\r", "\r\n", "\"", "#", "é", "\t", "\x1a", "\nsymbol,time,price\n"];
        let (mut random, mut accepted) = (Random::new(1, "scanner"), 0);
        for _ in 0..3_000 {
            let mut text = String::from("symbol,time,price\n");
            for _ in 0..1 + random.below(12) {
                for piece in ["AB", ",", "2020-01-02", ",", &random.below(100_000).to_string(), "\n"] {
                    text += if random.chance(0.01) { "" } else { piece };
                    text += if random.chance(0.03) { ODD[random.below(ODD.len())] } else { "" };
                }
            }
            let block = Block { bytes: format!("{}\n", text.trim_end_matches('\n')).into_bytes(), first_line: 1 };
            let layout = Layout {
                delimiter: b',',
                first_data_line: 2,
                columns: vec![(Field::Asset, 0), (Field::Time, 1), (Field::Price, 2)],
                narrowest: 3,
                widest: 3,
                header: ["symbol", "time", "price"].map(String::from).into(),
            };
            if let Some(table) = scan(&block, &layout) {
                accepted += 1;
                assert_eq!(contents(table), super::super::csv::read(&block, &layout, contents).unwrap(), "{text:?}");
            }
        }
        assert!(accepted > 500, "{accepted}");
    }
}
