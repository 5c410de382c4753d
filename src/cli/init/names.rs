//! What a column's headers suggest that it holds, from `data/column_names.yaml`.

use std::sync::LazyLock;

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// Such as an id or a change, which may look like a time or a price.
    Unused,
    Size,
    Contract,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    Time,
    Exchange,
    Condition,
    Correction,
    /// Text that is no symbol, such as the side.
    Label,
    Ret,
    Rv,
    Bv,
    Bid,
    Ask,
    AdjustedClose,
    Open,
    High,
    Low,
    Close,
    Price,
    Asset,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Vocabulary {
    names: Vec<String>,
    words: Vec<String>,
}

/// In the order of the file.
static VOCABULARIES: LazyLock<Vec<(Role, Vocabulary)>> = LazyLock::new(|| {
    crate::config::ordered_entries(include_str!("../../../data/column_names.yaml"))
        .expect("the built-in names are well formed")
});

#[derive(Clone, Debug)]
pub struct Meaning {
    pub role: Role,
    /// The lower, the surer. `None` if only a word of the header has the role.
    pub rank: Option<usize>,
    /// The header's other words, as the `IBM` of `IBM_Close`.
    pub rest: String,
}

/// Several where the name has several, as `min` has.
pub fn meanings(title: &str) -> Vec<Meaning> {
    let words = words(title);
    let whole = words.concat();
    let by_name = VOCABULARIES.iter().filter_map(|(role, known)| {
        Some(Meaning {
            role: *role,
            rank: Some(known.names.iter().position(|name| *name == whole)?),
            rest: String::new(),
        })
    });
    let mut meanings: Vec<Meaning> = by_name.collect();
    let is_word =
        |known: &String, word: &String| word == known || (known.starts_with(is_ideograph) && word.contains(known));
    let by_word = VOCABULARIES.iter().filter_map(|(role, known)| {
        let has_role = |word: &&String| known.words.iter().any(|known| is_word(known, word));
        let rest: Vec<&str> =
            words.iter().filter(|word| !has_role(word) && *word != "price").map(String::as_str).collect();
        words.iter().any(|word| has_role(&word)).then(|| Meaning {
            role: *role,
            rank: None,
            rest: rest.join("_").to_uppercase(),
        })
    });
    let mut by_word: Vec<Meaning> = by_word.collect();
    // `bid_close` is a bar's close before it is a bid.
    if by_word.iter().any(|meaning| matches!(meaning.role, Role::Open | Role::High | Role::Low | Role::Close)) {
        by_word.retain(|meaning| !matches!(meaning.role, Role::Bid | Role::Ask));
    }
    let is_part_of_time = |meaning: &Meaning| matches!(meaning.role, Role::Hour | Role::Day);
    if meanings.iter().all(is_part_of_time) {
        meanings.extend(by_word.into_iter().next());
    }
    meanings
}

fn is_ideograph(symbol: char) -> bool {
    symbol >= '\u{3000}'
}

/// In small letters and without accents. A word also ends where a capital or a digit follows a small letter.
pub fn words(title: &str) -> Vec<String> {
    const PLAIN: [(&str, char); 9] = [
        ("áàâãäåą", 'a'),
        ("çć", 'c'),
        ("éèêëę", 'e'),
        ("íìîïı", 'i'),
        ("ñń", 'n'),
        ("óòôõö", 'o'),
        ("şś", 's'),
        ("úùûü", 'u'),
        ("żź", 'z'),
    ];
    let plain =
        |letter: char| PLAIN.iter().find(|(accented, _)| accented.contains(letter)).map_or(letter, |entry| entry.1);
    let (mut spaced, mut before) = (String::new(), ' ');
    for symbol in title.chars() {
        if (before.is_lowercase() && symbol.is_uppercase()) || (before.is_alphabetic() && symbol.is_ascii_digit()) {
            spaced.push(' ');
        }
        spaced.extend(symbol.to_lowercase().map(plain));
        before = symbol;
    }
    spaced.split(|symbol: char| !symbol.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_have_their_roles_in_any_language_and_with_affixes() {
        for (role, titles) in [
            (
                Role::Close,
                &[
                    "close_x",
                    "<CLOSE>",
                    "IBM.Close",
                    "Schlusskurs",
                    "Clôture",
                    "收盘价",
                    "終値",
                    "Цена закрытия",
                    "bid_close",
                ][..],
            ),
            (Role::Time, &["timestamp_utc", "open_time", "TradeDate", "Fecha", "交易时间"]),
            (Role::Unused, &["agg_trade_id", "pre_close", "Open Interest", "Unnamed: 0", "前收盘价"]),
            (Role::Size, &["bidSize", "Volume", "成交量"]),
            (Role::Asset, &["ts_code", "Ticker"]),
            (Role::Rv, &["rv5", "rv_10min", "Realized Volatility"]),
        ] {
            for title in titles {
                assert_eq!(meanings(title)[0].role, role, "{title}");
            }
        }
    }
}
