//! Numbers as files spell them: decimal points or commas, thousands separators, and marks for "missing".

use super::digits::{last_digits, read_all};
use crate::formats::notation::Decimal;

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
    let mut shape: Option<NumberShape> = None;
    read_all(cells, |cell| {
        if let Some(number) = shape.as_ref().and_then(|shape| shape.read(cell)) {
            return Some(number);
        }
        shape = NumberShape::of(cell, mark_of(decimal));
        parse(cell, decimal).ok()
    })
}

fn mark_of(decimal: Option<Decimal>) -> u8 {
    if decimal == Some(Decimal::Comma) { b',' } else { b'.' }
}

/// Where a cell of four to eight bytes has its decimal mark. The next cells mostly have the same, and are read as one word.
struct NumberShape {
    length: usize,
    /// Of the word that ends with the cell: the bytes up to the mark, the mark's byte, and the mark in it.
    up_to_mark: u64,
    place_of_mark: u64,
    mark: u64,
    divisor: f64,
}

impl NumberShape {
    fn of(cell: &[u8], mark: u8) -> Option<Self> {
        let length = Some(cell.len()).filter(|length| (4..=8).contains(length))?;
        let at = cell.iter().position(|&byte| byte == mark).filter(|&at| at > 0)?;
        let shift = 8 * (8 - length + at);
        Some(Self {
            length,
            up_to_mark: u64::MAX >> (56 - shift),
            place_of_mark: 0xFF << shift,
            mark: u64::from(mark) << shift,
            divisor: POWERS[length - 1 - at],
        })
    }

    /// Always the same as `plain`.
    #[inline(always)]
    fn read(&self, cell: &[u8]) -> Option<f64> {
        let (head, tail) = cell.first_chunk().zip(cell.last_chunk()).filter(|_| cell.len() == self.length)?;
        let [head, tail] = [head, tail].map(|&bytes| u64::from(u32::from_le_bytes(bytes)));
        let word = head << (64 - 8 * self.length) | tail << 32;
        let digits = last_digits(word & !self.up_to_mark | word << 8 & self.up_to_mark, self.length - 1)?;
        (word & self.place_of_mark == self.mark).then(|| digits as f64 / self.divisor)
    }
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
            let first = format!("{:.*}", random.below(5), 1e3 * random.uniform()).into_bytes();
            let mut second = first.clone();
            second[random.below(first.len())] = b"0189.,-/:\0\xAE"[random.below(11)];
            let expected = [&first, &second].map(|cell| parse(cell, None).ok()).into_iter().collect::<Option<Vec<_>>>();
            let bits = |numbers: Vec<f64>| numbers.into_iter().map(f64::to_bits).collect::<Vec<_>>();
            assert_eq!(parse_all(&[&first, &second], None).map(bits), expected.map(bits), "{}", second.escape_ascii());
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
