//! An open input as a series of bounded pieces, which any thread can read.

use std::ops::Range;
use std::sync::Arc;

use super::assemble::assemble;
use super::decode::Decoder;
use crate::base::error::Result;
use crate::base::file_fingerprint::PacedFingerprint;
use crate::config::Source;
use crate::formats::columns::Field;
use crate::formats::container::Input;
use crate::formats::content::Content;
use crate::formats::notation::Description;
use crate::formats::parquet::ParquetFile;
use crate::formats::path_columns;
use crate::formats::table::Table;
use crate::formats::text::blocks::{Block, Blocks};
use crate::formats::text::layout::{Layout, holds_numbers};
use crate::formats::text::{irregular, notation_search, scanner};

pub struct Pieces<'a> {
    decoder: Arc<Decoder<'a>>,
    remaining: Remaining,
}

enum Remaining {
    Text { first: Option<Block>, blocks: Blocks, layout: Arc<Layout> },
    Parquet { file: Arc<ParquetFile>, slices: std::vec::IntoIter<Range<usize>>, fingerprint: Option<PacedFingerprint> },
}

pub struct Piece<'a> {
    pub decoder: Arc<Decoder<'a>>,
    part: PieceContent,
}

enum PieceContent {
    Text(Block, Arc<Layout>),
    Parquet(Arc<ParquetFile>, Range<usize>),
}

impl<'a> Pieces<'a> {
    /// `None` for an empty file, and for a sheet that holds something else.
    pub fn open(input: &Input, source: &'a Source) -> Result<Option<Self>> {
        let (from_path, columns) = path_columns::split(&source.columns, input)?;
        let description = Description { columns: &columns, ..source.description() };
        let (notation, remaining) = match Content::open(input, source.notation.encoding)? {
            Content::Parquet(file, fingerprint) => {
                let file = ParquetFile::open(file, description).map_err(|error| error.at(input))?;
                (
                    source.notation.clone(),
                    Remaining::Parquet { slices: file.slices().into_iter(), file: Arc::new(file), fingerprint },
                )
            }
            Content::Text(mut blocks) => {
                let Some((first, layout)) = first_block(input, &mut blocks, description)? else { return Ok(None) };
                if blocks.has_more() && comes_asset_by_asset(&first, &layout) {
                    blocks.go_on_in_small_blocks();
                }
                (
                    notation_search::complete(input, &first, &layout, description)?,
                    Remaining::Text { first: Some(first), blocks, layout: Arc::new(layout) },
                )
            }
        };
        Ok(Some(Self { decoder: Arc::new(Decoder::new(source, notation, from_path, input)?), remaining }))
    }

    pub fn next(&mut self) -> Result<Option<Piece<'a>>> {
        let part = match &mut self.remaining {
            Remaining::Text { first, blocks, layout } => first
                .take()
                .map_or_else(|| blocks.next(), |block| Ok(Some(block)))?
                .map(|block| PieceContent::Text(block, layout.clone())),
            Remaining::Parquet { file, slices, fingerprint } => slices.next().map(|rows| {
                // After a failure the fingerprint is taken once the file has been read, and reading says what is wrong.
                fingerprint.take_if(|fingerprint| fingerprint.advance_to(file.share_before(rows.end)).is_err());
                PieceContent::Parquet(file.clone(), rows)
            }),
        };
        Ok(part.map(|part| Piece { decoder: self.decoder.clone(), part }))
    }
}

fn first_block(input: &Input, blocks: &mut Blocks, description: Description) -> Result<Option<(Block, Layout)>> {
    while let Some(block) = blocks.next()? {
        match Layout::detect(&block, description) {
            Ok(None) => {}
            Ok(Some(layout)) => {
                return Ok(Some((block, Layout { guessed_encoding: blocks.guessed_encoding, ..layout })));
            }
            Err(_) if input.is_one_of_several_sheets() => {
                if holds_numbers(&block) {
                    tracing::warn!(
                        "{input} lacks the source's columns, and is left out; choose the sheets with `sheet`"
                    );
                }
                break;
            }
            Err((line, error)) => return Err(error.at(format!("{input}, line {line}"))),
        }
    }
    Ok(None)
}

/// Whether the block is plain, and its asset changes only now and then.
fn comes_asset_by_asset(block: &Block, layout: &Layout) -> bool {
    const FEWEST_ROWS_IN_TURN: usize = 100;
    scanner::scan(block, layout).is_some_and(|table| {
        let changes = table.text(Field::Asset).unwrap_or_default().array_windows().filter(|[a, b]| a != b).count();
        FEWEST_ROWS_IN_TURN * changes < table.len()
    })
}

impl Piece<'_> {
    /// Its first line or row.
    pub fn position(&self) -> u64 {
        match &self.part {
            PieceContent::Text(block, _) => block.first_line,
            PieceContent::Parquet(_, rows) => rows.start as u64 + 1,
        }
    }

    /// Hands its rows to `consume`, in one table or several.
    pub fn read(&self, mut consume: impl FnMut(Table)) -> Result<()> {
        let mut consume = |table: Table| assemble(table, &self.decoder.from_path, &mut consume);
        match &self.part {
            PieceContent::Text(block, layout) => {
                match scanner::scan(block, layout) {
                    Some(table) => consume(table),
                    None => irregular::read(block, layout, consume),
                }
                Ok(())
            }
            PieceContent::Parquet(file, rows) => file.read(rows.clone(), consume),
        }
    }
}
