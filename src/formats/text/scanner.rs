//! Splits a block in which every line is plain, without copying it. Any other block is left to `irregular`.

use wide::u8x16;

use super::blocks::Block;
use super::layout::Layout;
use crate::formats::columns::Field;
use crate::formats::table::{Cells, Positions, Table};

/// `None` unless the block is ASCII, its quotes only enclose simple fields, and each line has the file's columns and starts its time with a digit.
pub fn scan<'a>(block: &'a Block, layout: &Layout) -> Option<Table<'a>> {
    let skipped = layout.first_data_line.saturating_sub(block.first_line);
    let start = skipped
        .checked_sub(1)
        .map_or(Some(0), |last| Some(memchr::memchr_iter(b'\n', &block.bytes).nth(last as usize)? + 1))?;
    let (text, width) = (&block.bytes[start..], layout.widest);
    if layout.delimiter == b' ' {
        return None;
    }
    let (Marks { ends, quotes }, lines) = (Marks::of(text, layout.delimiter)?, block.lines - skipped as usize);
    if lines == 0
        || ends.len() != 1 + lines * width
        || !ends[width..].iter().step_by(width).all(|&end| text[end as usize - 1] == b'\n')
    {
        return None;
    }
    let field_at = |i: usize| &text[ends[i] as usize..ends[i + 1] as usize - 1];
    if quotes > 0 && quotes != 2 * (0..lines * width).filter(|&i| enclosed(field_at(i)).is_some()).count() {
        return None;
    }
    let column = |&(field, at): &(Field, usize)| {
        let fields = (0..lines).map(|row| field_at(row * width + at));
        let cells: Vec<&[u8]> = match quotes {
            0 => fields.map(<[u8]>::trim_ascii).collect(),
            _ => fields.map(|field| enclosed(field).unwrap_or(field).trim_ascii()).collect(),
        };
        // That rules out blank rows and repeated headers.
        let starts_with_digit = |cell: &[u8]| cell.first().is_some_and(u8::is_ascii_digit);
        let is_data = !matches!(field, Field::Time | Field::Date)
            || (cells.iter().all(|cell| starts_with_digit(cell))
                && !layout.header.get(at).is_some_and(|name| starts_with_digit(name.as_bytes())));
        is_data.then_some((field, Cells::Text(cells)))
    };
    let columns = layout.columns.iter().map(column).collect::<Option<_>>()?;
    Some(Table {
        columns,
        positions: Positions::From(block.first_line + skipped, "line"),
        malformed: Vec::new(),
        stated_rows: None,
    })
}

/// What stands between the quotes that start and end a field.
#[inline]
fn enclosed(field: &[u8]) -> Option<&[u8]> {
    match field {
        [b'"', inside @ .., b'"'] | [b'"', inside @ .., b'"', b'\r'] => Some(inside),
        _ => None,
    }
}

struct Marks {
    /// Zero, and then the place after each delimiter and line feed.
    ends: Vec<u32>,
    quotes: usize,
}

impl Marks {
    /// `None` if the text has a Ctrl-Z or is not ASCII.
    fn of(text: &[u8], delimiter: u8) -> Option<Self> {
        let (chunks, rest) = text.as_chunks::<64>();
        let mut last = [b'0'; 64];
        last[..rest.len()].copy_from_slice(rest);
        let (mut ends, mut count, mut quotes, mut odd) = (vec![0; 128], 1, 0, 0);
        ends.reserve(text.len() / 4);
        crate::math::simd::widest(
            #[inline(always)]
            || {
                for (chunk, start) in chunks.iter().chain([&last]).zip((1u32..).step_by(64)) {
                    let mut mask = places(chunk, delimiter) | places(chunk, b'\n');
                    quotes += places(chunk, b'"').count_ones() as usize;
                    odd |= places(chunk, 0x1A) | u64::from(!chunk.is_ascii());
                    if ends.len() < count + 64 {
                        ends.resize(count + 4_096, 0);
                    }
                    // Eight at a time, needed or not, so that the processor need not guess how many there are.
                    let found = mask.count_ones() as usize;
                    for eight in ends[count..count + found.next_multiple_of(8)].as_chunks_mut::<8>().0 {
                        for end in eight {
                            *end = start + mask.trailing_zeros();
                            mask &= mask.wrapping_sub(1);
                        }
                    }
                    count += found;
                }
            },
        );
        ends.truncate(count);
        (odd == 0).then_some(Self { ends, quotes })
    }
}

/// A bit for each byte that is the `wanted` one.
#[inline(always)]
fn places(chunk: &[u8; 64], wanted: u8) -> u64 {
    let sixteen = |bytes: &[u8; 16]| u8x16::from_array(*bytes).simd_eq(u8x16::splat(wanted)).to_bitmask();
    let parts = chunk.as_chunks().0;
    (0..4).fold(0, |mask, i| mask | u64::from(sixteen(&parts[i])) << (16 * i))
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
