//! Looks through a text file for what single values leave open: the decimal mark, and the order of day and month.

use super::blocks::Block;
use super::fields::split;
use super::layout::Layout;
use crate::base::error::Result;
use crate::formats::columns::Field;
use crate::formats::container::Input;
use crate::formats::content::Content;
use crate::formats::notation::{Description, Notation};
use crate::formats::number;
use crate::formats::timestamp::{self, TimeError};

/// The given notation, completed by the file's own evidence. It reads past `first` only while in doubt.
pub fn complete(input: &Input, first: &Block, layout: &Layout, description: Description) -> Result<Notation> {
    let mut notation = description.notation.clone();
    if !search_block(first, layout, description, &mut notation)
        && let Content::Text(mut blocks) = Content::open(input, notation.encoding)?
    {
        while blocks.next()?.is_some_and(|block| !search_block(&block, layout, description, &mut notation)) {}
    }
    Ok(notation)
}

/// Returns whether the block leaves no doubt.
fn search_block(block: &Block, layout: &Layout, description: Description, notation: &mut Notation) -> bool {
    let date_field = if description.columns.contains_key(&Field::Date) { Field::Date } else { Field::Time };
    // Where commas separate the fields, only a quoted number can hold one.
    let may_hold_commas = memchr::memchr(if layout.delimiter == b',' { b'"' } else { b',' }, &block.bytes).is_some();
    let (mut order_in_doubt, mut comma_in_doubt) = (false, false);
    for (seen, (_, record)) in block.records().filter(|record| record.0 >= layout.first_data_line).enumerate() {
        let fields = split(record, layout.delimiter);
        for (field, cell) in layout.columns.iter().filter_map(|&(field, at)| Some((field, fields.get(at)?))) {
            if field == date_field
                && notation.date_order.is_none()
                && timestamp::timestamp(cell, None) == Err(TimeError::AmbiguousOrder)
            {
                notation.date_order = timestamp::reveals_order(cell);
                order_in_doubt = notation.date_order.is_none();
            } else if notation.decimal.is_none() && description.kind.numbers().contains(&field) {
                notation.decimal = number::reveals_decimal(cell);
                comma_in_doubt = notation.decimal.is_none() && (comma_in_doubt || cell.contains(&b','));
            }
        }
        if seen >= 10 && !order_in_doubt && (notation.decimal.is_some() || !may_hold_commas) {
            break;
        }
    }
    !order_in_doubt && !comma_in_doubt
}
