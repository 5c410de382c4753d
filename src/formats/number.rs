//! Numbers as files spell them: decimal points or commas, thousands separators, and marks for "missing".

use super::digits::{TOP_BITS, ZEROS, are_digits, number_of};
use crate::formats::notation::Decimal;
use crate::math::lanes::choose;
use crate::math::simd;

const MISSING: [&[u8]; 12] = [b"", b".", b"-", b"null", b"none", b"na", b"n/a", b"#n/a", b"nan", b"nd", b"\\n", b"--"];
const POWERS: [f64; 15] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
/// Spaces and apostrophes only ever group thousands.
const GROUPING: [char; 5] = [' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumberError {
    Unreadable,
    /// Such as 1,234 in a file that shows no other sign of its decimal mark.
    Ambiguous,
}

pub fn is_missing(cell: &[u8]) -> bool {
    MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

/// NaN for a missing value.
#[inline(always)]
pub fn parse(cell: &[u8], decimal: Option<Decimal>) -> Result<f64, NumberError> {
    plain(cell, mark_of(decimal)).map_or_else(|| parse_any(cell, decimal), Ok)
}

/// `None` if any cannot be read.
pub fn parse_all(cells: &[&[u8]], decimal: Option<Decimal>) -> Option<Vec<f64>> {
    // The short ones are read in vector arithmetic, which leaves NaN for the others.
    let (words, mark): (Vec<u64>, _) = (cells.iter().map(|cell| as_word(cell)).collect(), mark_of(decimal));
    let mut numbers = simd::of_each(
        bytemuck::cast_vec(words),
        #[inline(always)]
        move |word| from_word(word.to_bits(), mark),
    );
    for (number, cell) in numbers.iter_mut().zip(cells).filter(|(number, _)| number.is_nan()) {
        *number = parse(cell, decimal).ok()?;
    }
    Some(numbers)
}

fn mark_of(decimal: Option<Decimal>) -> u8 {
    if decimal == Some(Decimal::Comma) { b',' } else { b'.' }
}

/// A cell of four to eight bytes, with each digit as its value and zeros in front. Any other gives a word that is no number.
#[inline(always)]
fn as_word(cell: &[u8]) -> u64 {
    let (4..=8, Some(head), Some(tail)) = (cell.len(), cell.first_chunk(), cell.last_chunk()) else { return u64::MAX };
    let [head, tail] = [head, tail].map(|&bytes| u64::from(u32::from_le_bytes(bytes) ^ ZEROS as u32));
    head << (64 - 8 * cell.len()) | tail << 32
}

/// Like `plain`, without a branch. NaN unless the word has only digits and at most one mark.
#[inline(always)]
fn from_word(word: u64, mark: u8) -> f64 {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // The lowest bit of `marks` is the top one of the first mark.
    let unlike_mark = word ^ u64::from_le_bytes([mark ^ b'0'; 8]);
    let marks = unlike_mark.wrapping_sub(ONES) & !unlike_mark & TOP_BITS;
    let up_to_mark = choose(marks == 0, 0, marks ^ marks.wrapping_sub(1));
    let digits = word & !up_to_mark | word << 8 & up_to_mark;
    // A one in the place of the mark, and a zero for each decimal.
    let divisor = choose(marks == 0, 1 << 56, (marks & up_to_mark) >> 7);
    let number = simd::small_integer(number_of(digits)) / simd::small_integer(number_of(divisor));
    choose(are_digits(digits), number, f64::NAN)
}

/// Up to 15 digits and one mark. Both parts of the quotient are then exact, so it is correctly rounded.
#[inline]
fn plain(cell: &[u8], mark: u8) -> Option<f64> {
    if cell.len() > 15 || !cell.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut decimals) = (0i64, None);
    for (i, &byte) in cell.iter().enumerate() {
        if byte.is_ascii_digit() {
            digits = digits * 10 + i64::from(byte - b'0');
        } else if byte != mark || decimals.replace(cell.len() - 1 - i).is_some() {
            return None;
        }
    }
    Some(digits as f64 / POWERS[decimals.unwrap_or(0)])
}

#[inline(never)]
fn parse_any(cell: &[u8], decimal: Option<Decimal>) -> Result<f64, NumberError> {
    let finite = |text: &[u8]| fast_float2::parse::<f64, _>(text).ok().filter(|value| value.is_finite());
    if let Some(value) = (decimal != Some(Decimal::Comma)).then(|| finite(cell)).flatten() {
        return Ok(value);
    }
    if is_missing(cell) {
        return Ok(f64::NAN);
    }
    let text = crate::base::encoding::decode_bytes(cell).replace('\u{2212}', "-");
    let text = text.trim_matches(|c: char| c.is_whitespace() || "$€£¥".contains(c));
    let (mark, separator) = if decimal == Some(Decimal::Comma) { (',', '.') } else { ('.', ',') };
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, "0"));
    let groups: Vec<&str> = whole.split(|c| c == separator || GROUPING.contains(&c)).collect();
    let leading = groups[0].trim_start_matches(['-', '+']);
    let in_threes = (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if (groups.len() > 1 && !in_threes) || !text.contains(|c: char| c.is_ascii_digit()) {
        return Err(NumberError::Unreadable);
    }
    if decimal.is_none() && text.contains(',') && reveals_decimal(cell).is_none() {
        return Err(NumberError::Ambiguous);
    }
    let joined = if text.contains(mark) { format!("{}.{fraction}", groups.concat()) } else { groups.concat() };
    finite(joined.as_bytes()).ok_or(NumberError::Unreadable)
}

/// A price from a vendor that writes either plain prices or whole numbers of 1 / `scale`, and the largest one for none.
pub fn from_fixed_point(number: f64, scale: f64) -> f64 {
    const HIGHEST_PLAIN_PRICE: f64 = 2e6;
    match number.abs() {
        size if size >= i64::MAX as f64 => f64::NAN,
        size if size > HIGHEST_PLAIN_PRICE => number / scale,
        _ => number,
    }
}

/// With either decimal mark. `None` for text and for a missing value.
pub fn parse_either(cell: &[u8]) -> Option<f64> {
    [Decimal::Point, Decimal::Comma]
        .into_iter()
        .find_map(|mark| parse(cell, Some(mark)).ok())
        .filter(|value| !value.is_nan())
}

/// The decimal mark that this cell proves, if any: 1,5 and 1.234,5 prove a comma, and 1,234 proves nothing.
pub fn reveals_decimal(cell: &[u8]) -> Option<Decimal> {
    let last = cell.iter().rposition(|byte| b".,".contains(byte))?;
    let (this, other) =
        if cell[last] == b'.' { (Decimal::Point, Decimal::Comma) } else { (Decimal::Comma, Decimal::Point) };
    let digits = |bytes: &[u8]| bytes.iter().filter(|byte| byte.is_ascii_digit()).count();
    let (before, after) = (&cell[..last], &cell[last + 1..]);
    if digits(after) == 0 {
        None
    } else if before.contains(&cell[last]) {
        (digits(after) == 3).then_some(other)
    } else {
        let could_group = digits(after) == 3
            && (1..=3).contains(&digits(before))
            && before.iter().find(|byte| byte.is_ascii_digit()) != Some(&b'0');
        (!could_group || after.iter().any(|byte| byte.eq_ignore_ascii_case(&b'e'))).then_some(this)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_number() {
        for cell in ["1234.5", "1,234.5", "1 234.50", "1'234.5", "1.2345e3", "+1234.5", "$1,234.50"] {
            assert_eq!(parse(cell.as_bytes(), Some(Decimal::Point)), Ok(1234.5), "{cell}");
        }
        for cell in ["1234,5", "1.234,5", "1\u{a0}234,5", "1,2345E3"] {
            assert_eq!(parse(cell.as_bytes(), Some(Decimal::Comma)), Ok(1234.5), "{cell}");
        }
    }

    #[test]
    fn doubtful_and_broken_numbers_are_refused() {
        assert_eq!(parse(b"1,234", None), Err(NumberError::Ambiguous));
        for cell in ["12,5", "1.2.3", "abc", "inf", "1e999", "12 5", "0,123", "$"] {
            assert_eq!(parse(cell.as_bytes(), Some(Decimal::Point)), Err(NumberError::Unreadable), "{cell}");
        }
        assert_eq!(parse(b"12.5", Some(Decimal::Comma)), Err(NumberError::Unreadable));
    }

    #[test]
    fn a_column_is_read_as_each_of_its_cells_is() {
        let mut random = crate::math::random::Random::new(1, "columns");
        for _ in 0..100_000 {
            let size = 10f64.powi(random.below(9) as i32);
            let first = format!("{:.*}", random.below(8), size * random.uniform()).into_bytes();
            let (mut second, decimal) =
                (first.clone(), [None, Some(Decimal::Point), Some(Decimal::Comma)][random.below(3)]);
            second[random.below(first.len())] = b"0189.,-/:\0\xAE"[random.below(11)];
            for cell in [first, second] {
                let found = parse_all(&[&cell[..]; 9], decimal).map(|numbers| numbers[0].to_bits());
                assert_eq!(found, parse(&cell, decimal).ok().map(f64::to_bits), "{}", cell.escape_ascii());
            }
        }
    }

    #[test]
    fn the_short_path_rounds_as_the_standard_library_does() {
        let mut random = crate::math::random::Random::new(1, "numbers");
        for _ in 0..20_000 {
            let text = format!("{:.*}", random.below(12), random.uniform() * 10f64.powi(random.below(7) as i32));
            assert_eq!(parse(text.as_bytes(), None).ok(), text.parse().ok(), "{text}");
        }
    }
}
