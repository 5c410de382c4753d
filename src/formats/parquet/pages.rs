//! Takes the commonest columns straight from their pages, which saves the copies that a Polars column would cost.
//!
//! Those are timestamps, doubles and dictionary-coded text, without a missing value. Any other column, and any page that
//! seems damaged, gives `None`: Polars then reads it, or says what is wrong.

use std::fs::File;
use std::io::Cursor;
use std::ops::Range;

use polars_parquet::parquet::CowBuffer;
use polars_parquet::parquet::compression::{Compression, DecompressionContext};
use polars_parquet::parquet::encoding::Encoding;
use polars_parquet::parquet::encoding::hybrid_rle::{HybridRleChunk, HybridRleDecoder};
use polars_parquet::parquet::metadata::{ColumnChunkMetadata, Descriptor};
use polars_parquet::parquet::page::{CompressedPage, DataPage, DataPageHeader, DictPage, Page, split_buffer};
use polars_parquet::parquet::read::{PageReader, decompress};
use polars_parquet::parquet::schema::types::{PhysicalType, PrimitiveLogicalType, TimeUnit};

use super::{ParquetColumn, in_nanoseconds};
use crate::base::positioned::read_at;
use crate::base::time::Nanos;
use crate::formats::columns::Field;
use crate::formats::table::Cells;
use crate::market::calendar::Zone;
use crate::math::simd;

/// A timestamp or a double, as it is stored.
type Word = [u8; 8];

/// Some rows of one column in one row group.
pub(super) struct PagedColumn {
    content: PageContent,
    dictionary: Dictionary,
    /// Each with its rows in the group.
    pages: Vec<(Range<usize>, PageValues)>,
}

#[derive(Clone, Copy)]
enum PageContent {
    Times { unit: Nanos, zone: Option<Zone> },
    Numbers,
    Text,
}

/// Only the part for the column's content is filled.
#[derive(Default)]
struct Dictionary {
    words: Vec<Word>,
    texts: Vec<String>,
}

enum PageValues {
    /// The page's bytes, which are words from this one on.
    Plain(Vec<u8>, usize),
    /// A place in the dictionary for all rows, as of a file's one symbol.
    OnePlace(u32),
    Places(Vec<u32>),
}

impl PagedColumn {
    /// Decompresses the pages that hold these `rows` of the row group.
    pub fn read(file: &File, chunk: &ColumnChunkMetadata, mapped: &ParquetColumn, rows: Range<usize>) -> Option<Self> {
        let descriptor = &chunk.descriptor().descriptor;
        let content = PageContent::of(descriptor, mapped).filter(|_| chunk.descriptor().path_in_schema.len() == 1)?;
        let bytes = read_chunk(file, chunk.byte_range())?;
        let mut reader = PageReader::new(Cursor::new(bytes.into()), chunk, Vec::new(), usize::MAX);
        let mut column = Self { content, dictionary: Dictionary::default(), pages: Vec::new() };
        if let Some(page) = reader.read_dict().ok()? {
            let Page::Dict(page) = decompressed(CompressedPage::Dict(page), descriptor)? else { return None };
            column.dictionary = Dictionary::of(&page, content)?;
        }
        let mut end = 0;
        while end < rows.end {
            let CompressedPage::Data(page) = reader.next()?.ok()? else { return None };
            let own_rows = end..end.checked_add(page.num_values()).filter(|&end| end as i64 <= chunk.num_values())?;
            end = own_rows.end;
            if end > rows.start {
                let Page::Data(page) = decompressed(CompressedPage::Data(page), descriptor)? else { return None };
                column.pages.push((own_rows, column.values_of(page)?));
            }
        }
        Some(column)
    }

    fn values_of(&self, mut page: DataPage) -> Option<PageValues> {
        let (count, parts) = (page.num_values(), split_buffer(&page).ok()?);
        let is_optional = page.descriptor.max_def_level > 0;
        if is_optional && (page.definition_level_encoding() != Encoding::Rle || only_value(parts.def, 1, count)? != 1) {
            return None;
        }
        match (page.encoding(), self.content) {
            (Encoding::Plain, PageContent::Times { .. } | PageContent::Numbers) if parts.values.len() == 8 * count => {
                let start = page.buffer().len() - parts.values.len();
                Some(PageValues::Plain(std::mem::take(page.buffer_mut()), start))
            }
            (Encoding::RleDictionary | Encoding::PlainDictionary, _) => {
                let (&bits, coded) = parts.values.split_first().filter(|(bits, _)| **bits <= 32)?;
                let entries = self.dictionary.words.len() + self.dictionary.texts.len();
                if let Some(place) = only_value(coded, bits.into(), count) {
                    return ((place as usize) < entries).then_some(PageValues::OnePlace(place));
                }
                let places = HybridRleDecoder::new(coded, bits.into(), count).collect().ok()?;
                let last = places.iter().copied().max()?;
                (places.len() == count && (last as usize) < entries).then_some(PageValues::Places(places))
            }
            _ => None,
        }
    }

    /// The text that all rows have, if there is one.
    pub fn only_text(&self) -> Option<&[u8]> {
        match &self.dictionary.texts[..] {
            [only] => Some(only.as_bytes()),
            _ => None,
        }
    }

    /// Of rows among those that were read.
    pub fn cells(&self, rows: Range<usize>) -> Cells<'_> {
        simd::widest(
            #[inline(always)]
            || match self.content {
                PageContent::Times { unit, zone } => {
                    let in_nanoseconds = in_nanoseconds(unit);
                    Cells::Times(self.words(&rows, move |word| in_nanoseconds(i64::from_le_bytes(word))), zone)
                }
                PageContent::Numbers => Cells::Numbers(self.words(&rows, f64::from_le_bytes)),
                PageContent::Text => {
                    let text = |place: u32| self.dictionary.texts[place as usize].as_bytes();
                    Cells::Text(self.values(&rows, text, |_| &[]))
                }
            },
        )
    }

    #[inline(always)]
    fn words<T: Copy>(&self, rows: &Range<usize>, of_word: impl Fn(Word) -> T + Copy) -> Vec<T> {
        self.values(rows, |place| of_word(self.dictionary.words[place as usize]), of_word)
    }

    #[inline(always)]
    fn values<T: Copy>(&self, rows: &Range<usize>, of_place: impl Fn(u32) -> T, of_word: impl Fn(Word) -> T) -> Vec<T> {
        let mut values = Vec::with_capacity(rows.len());
        for (own, page) in self.pages.iter().filter(|(own, _)| own.start < rows.end && rows.start < own.end) {
            let wanted = rows.start.max(own.start) - own.start..rows.end.min(own.end) - own.start;
            match page {
                PageValues::Plain(bytes, start) => {
                    values.extend(bytes[*start..].as_chunks().0[wanted].iter().map(|&word| of_word(word)));
                }
                PageValues::OnePlace(place) => values.resize(values.len() + wanted.len(), of_place(*place)),
                PageValues::Places(places) => values.extend(places[wanted].iter().map(|&place| of_place(place))),
            }
        }
        values
    }
}

impl PageContent {
    fn of(descriptor: &Descriptor, mapped: &ParquetColumn) -> Option<Self> {
        let stored = &descriptor.primitive_type;
        match (stored.physical_type, stored.logical_type) {
            _ if descriptor.max_rep_level > 0 || descriptor.max_def_level > 1 => None,
            (PhysicalType::Int64, Some(PrimitiveLogicalType::Timestamp { unit, .. }))
                if matches!(mapped.field, Field::Time | Field::Date) =>
            {
                let unit = match unit {
                    TimeUnit::Nanoseconds => 1,
                    TimeUnit::Microseconds => 1_000,
                    TimeUnit::Milliseconds => 1_000_000,
                };
                Some(Self::Times { unit, zone: mapped.zone })
            }
            (PhysicalType::Double, None) if mapped.holds_numbers => Some(Self::Numbers),
            (PhysicalType::ByteArray, Some(PrimitiveLogicalType::String)) => Some(Self::Text),
            _ => None,
        }
    }
}

impl Dictionary {
    fn of(page: &DictPage, content: PageContent) -> Option<Self> {
        let (mut dictionary, mut unread) = (Self::default(), &page.buffer[..]);
        if !matches!(content, PageContent::Text) {
            dictionary.words = unread.as_chunks().0.get(..page.num_values)?.to_vec();
            return Some(dictionary);
        }
        for _ in 0..page.num_values {
            let (length, rest) = unread.split_first_chunk()?;
            let (text, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
            dictionary.texts.push(str::from_utf8(text).ok()?.trim_ascii().to_owned());
            unread = rest;
        }
        Some(dictionary)
    }
}

fn read_chunk(file: &File, range: Range<u64>) -> Option<Vec<u8>> {
    // Each slice of a row group reads the whole chunk, whereas Polars maps it and touches only its own pages.
    const LARGEST_CHUNK: u64 = 16 << 20;
    let mut bytes = vec![0; range.end.checked_sub(range.start).filter(|&length| length <= LARGEST_CHUNK)? as usize];
    read_at(file, &mut bytes, range.start).ok().map(|()| bytes)
}

fn decompressed(page: CompressedPage, descriptor: &Descriptor) -> Option<Page> {
    match page {
        // Polars would stream it, through a window that costs a second copy.
        CompressedPage::Data(mut page)
            if page.compression() == Compression::Zstd && matches!(page.header(), DataPageHeader::V1(_)) =>
        {
            let length = page.uncompressed_size();
            let mut bytes = Vec::new();
            bytes.try_reserve_exact(length).ok()?;
            zstd::zstd_safe::decompress(&mut bytes, page.slice_mut()).ok().filter(|&written| written == length)?;
            let (header, rows) = (page.header().clone(), page.num_values());
            Some(Page::Data(DataPage::new(header, CowBuffer::Owned(bytes), descriptor.clone(), rows)))
        }
        page => decompress(page, &mut Vec::new(), &mut DecompressionContext::Unset).ok(),
    }
}

/// The value of all `count` run-length coded numbers, if they have just one.
fn only_value(coded: &[u8], bits: u32, count: usize) -> Option<u32> {
    let (mut only, mut seen) = (None, 0);
    for chunk in HybridRleDecoder::new(coded, bits, count).into_chunk_iter() {
        let chunk = chunk.ok()?;
        seen += chunk.len();
        let mut values = Vec::new();
        match chunk {
            HybridRleChunk::Rle(value, _) => values.push(value),
            HybridRleChunk::Bitpacked(packed) => packed.collect_into(&mut values),
        }
        if values.iter().any(|&value| value != *only.get_or_insert(value)) {
            return None;
        }
    }
    only.filter(|_| seen == count)
}
