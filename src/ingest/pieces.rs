//! An open input as a series of bounded pieces, which any thread can read.

use std::ops::Range;
use std::sync::Arc;

use super::decode::Decoder;
use crate::base::error::Result;
use crate::config::Source;
use crate::formats::container::{Content, Input};
use crate::formats::parquet::ParquetFile;
use crate::formats::table::Table;
use crate::formats::text::blocks::{Block, Blocks};
use crate::formats::text::layout::Layout;
use crate::formats::text::{irregular, notation_search, scanner};

pub struct Pieces<'a> {
    decoder: Arc<Decoder<'a>>,
    remaining: Remaining,
}

enum Remaining {
    Text { first: Option<Block>, blocks: Blocks, layout: Arc<Layout> },
    Parquet { file: Arc<ParquetFile>, slices: std::vec::IntoIter<Range<usize>> },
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
    /// `None` for an empty file.
    pub fn open(input: &Input, source: &'a Source) -> Result<Option<Self>> {
        let (notation, remaining) = match input.open()? {
            Content::Parquet(file) => {
                let file = ParquetFile::open(file, source.description()).map_err(|error| error.at(input))?;
                (
                    source.notation.clone(),
                    Remaining::Parquet { slices: file.slices().into_iter(), file: Arc::new(file) },
                )
            }
            Content::Text(stream) => {
                let mut blocks = Blocks::new(input, stream)?;
                let (first, layout) = loop {
                    let Some(block) = blocks.next()? else { return Ok(None) };
                    if let Some(layout) = Layout::detect(&block, source.description())
                        .map_err(|(line, error)| error.at(format!("{input}, line {line}")))?
                    {
                        break (block, layout);
                    }
                };
                (
                    notation_search::complete(input, &first, &layout, source.description())?,
                    Remaining::Text { first: Some(first), blocks, layout: Arc::new(layout) },
                )
            }
        };
        Ok(Some(Self { decoder: Arc::new(Decoder::new(source, notation, input)?), remaining }))
    }

    pub fn next(&mut self) -> Result<Option<Piece<'a>>> {
        let part = match &mut self.remaining {
            Remaining::Text { first, blocks, layout } => first
                .take()
                .map_or_else(|| blocks.next(), |block| Ok(Some(block)))?
                .map(|block| PieceContent::Text(block, layout.clone())),
            Remaining::Parquet { file, slices } => slices.next().map(|rows| PieceContent::Parquet(file.clone(), rows)),
        };
        Ok(part.map(|part| Piece { decoder: self.decoder.clone(), part }))
    }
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
