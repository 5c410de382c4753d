//! A trade's sale conditions. A cell holds a list such as `14,41`, or TAQ's letters side by side, such as `@F I`.

use crate::config::Feed;

/// Also without the brackets around a list.
fn without_blanks(code: &[u8]) -> impl Iterator<Item = &u8> {
    code.iter().filter(|byte| !b" []".contains(byte))
}

pub fn is_listed(code: &[u8], listed: &[String]) -> bool {
    listed.iter().any(|own| without_blanks(own.as_bytes()).eq(without_blanks(code)))
}

fn codes(cell: &[u8]) -> impl Iterator<Item = &[u8]> {
    cell.split(|byte| b",;|".contains(byte))
}

/// Letters side by side have to be listed as they stand.
pub fn has_only(cell: &[u8], listed: &[String]) -> bool {
    is_listed(cell, listed) || codes(cell).all(|code| is_listed(code, listed))
}

/// Also among letters side by side.
pub fn has_any(cell: &[u8], listed: &[String]) -> bool {
    let has_letter = |code: &[u8]| {
        !without_blanks(code).all(u8::is_ascii_digit)
            && without_blanks(code).any(|letter| is_listed(&[*letter], listed))
    };
    !listed.is_empty() && codes(cell).any(|code| is_listed(code, listed) || has_letter(code))
}

/// The value of `RowLabel::ClosingRank`.
pub fn closing_rank(feed: &Feed, cell: &[u8]) -> f64 {
    match &feed.codes.regular {
        _ if has_any(cell, &feed.codes.closing) => 1.0,
        Some(regular) if !has_only(cell, regular) => -1.0,
        _ => 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_code_of_a_list_is_judged_and_a_number_is_not_its_digits() {
        let listed = ["14", "41", "T", "2"].map(String::from);
        assert_eq!(
            [&b"14,41"[..], b"[14, 41]", b"14,12", b""].map(|cell| has_only(cell, &listed)),
            [true, true, false, false]
        );
        assert_eq!(
            [&b"@ TI"[..], b"12,41", b"12", b"@F"].map(|cell| has_any(cell, &listed)),
            [true, true, false, false]
        );
    }
}
