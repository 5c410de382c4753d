//! Cuts a record into its fields. csv-core knows the rules of quoting; the padding that files add is dealt with here.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeMap;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

thread_local! {
    /// By delimiter, as a reader takes long to build.
    static READERS: RefCell<BTreeMap<u8, Reader>> = RefCell::default();
}

/// A record's fields, trimmed and unquoted. A space as the delimiter means any run of blanks.
pub fn split(record: &[u8], delimiter: u8) -> Vec<Cow<'_, [u8]>> {
    let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
    let mut rest = Some(if delimiter == b' ' { record.trim_ascii() } else { record });
    let mut fields = Vec::with_capacity(8);
    while let Some(text) = rest {
        let text = &text[text.iter().take_while(|&&byte| is_padding(byte)).count()..];
        let (field, after) = if text.starts_with(b"\"") { quoted(text, delimiter) } else { plain(text, delimiter) };
        fields.push(field);
        rest = after;
    }
    fields
}

/// The first field, and what follows its delimiter if it has one.
type FirstField<'a> = (Cow<'a, [u8]>, Option<&'a [u8]>);

fn second_delimiter(delimiter: u8) -> u8 {
    if delimiter == b' ' { b'\t' } else { delimiter }
}

fn plain(text: &[u8], delimiter: u8) -> FirstField<'_> {
    match text.iter().position(|&byte| byte == delimiter || byte == second_delimiter(delimiter)) {
        Some(end) => (text[..end].trim_ascii().into(), Some(&text[end + 1..])),
        None => (text.trim_ascii().into(), None),
    }
}

fn quoted(text: &[u8], delimiter: u8) -> FirstField<'_> {
    READERS.with_borrow_mut(|readers| {
        let terminator = Terminator::Any(second_delimiter(delimiter));
        let build = || ReaderBuilder::new().delimiter(delimiter).terminator(terminator).build();
        let (reader, mut field) = (readers.entry(delimiter).or_insert_with(build), vec![0; text.len() + 1]);
        reader.reset();
        let (result, read, written) = reader.read_field(text, &mut field);
        let after = matches!(result, ReadFieldResult::Field { .. }).then(|| &text[read..]);
        // The last field ends at a delimiter too, unless its quote was never closed.
        if after.is_none() && reader.read_field(&[delimiter], &mut field[written..]).0 == ReadFieldResult::InputEmpty {
            // The opening quote stays, so that the value is not read as a number.
            return (text.trim_ascii().into(), None);
        }
        (field[..written].trim_ascii().to_vec().into(), after)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_padding_are_taken_off() {
        let cases: [(&str, u8, &[&str]); 7] = [
            (r#"a, "b,""c""" ,,"d""#, b',', &["a", r#"b,"c""#, "", "d"]),
            (r#""1";"2";"#, b';', &["1", "2", ""]),
            (r#""","a"b,c"d"#, b',', &["", "ab", r#"c"d"#]),
            (r#"1,"2,3"#, b',', &["1", r#""2,3"#]),
            ("\"a\nb\",c", b',', &["a\nb", "c"]),
            (" \"a b\"\t 2  \"c\" ", b' ', &["a b", "2", "c"]),
            ("\t\" a \"\t", b'\t', &["", "a", ""]),
        ];
        for (record, delimiter, expected) in cases {
            let expected: Vec<&[u8]> = expected.iter().map(|field| field.as_bytes()).collect();
            assert_eq!(split(record.as_bytes(), delimiter), expected, "{record}");
        }
    }
}
