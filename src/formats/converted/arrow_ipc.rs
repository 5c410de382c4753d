//! An Arrow IPC file (Feather) or stream, as text with a header.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::buffer::Buffer;
use arrow::datatypes::{DataType, Float64Type, Int64Type, TimeUnit};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use arrow_ipc::reader::StreamDecoder;

use super::{TextFile, quoted, written};
use crate::base::time::{Nanos, SECOND, datetime};
use crate::formats::container::{Stream, largest_unpacked, too_large};
use crate::formats::timestamp::{is_in_range, written_time};
use crate::market::calendar::Zone;

const FILE_MARK: &[u8] = b"ARROW1\0\0";
const MESSAGE_MARK: [u8; 4] = [0xFF; 4];

pub fn is_arrow(head: &[u8]) -> bool {
    head.starts_with(FILE_MARK) || head.starts_with(&MESSAGE_MARK)
}

/// A file is a stream between a mark and an index, so both are read from their start.
pub fn as_text(stream: Stream, limit: u64) -> io::Result<File> {
    let mut bytes = BufReader::new(stream);
    if bytes.fill_buf()?.starts_with(FILE_MARK) {
        bytes.consume(FILE_MARK.len());
        while bytes.fill_buf()?.first() == Some(&0) {
            bytes.consume(1);
        }
    }
    written(limit, |text| {
        let (mut decoder, mut has_header) = (StreamDecoder::new(), false);
        while let Some(mut message) = next_message(&mut bytes)? {
            while !message.is_empty() {
                let Some(batch) = decoder.decode(&mut message).map_err(io::Error::other)? else { continue };
                if !std::mem::replace(&mut has_header, true) {
                    let names: Vec<String> = batch.schema().fields().iter().map(|field| quoted(field.name())).collect();
                    writeln!(text, "{}", names.join("\t"))?;
                }
                write_rows(&batch, text)?;
            }
        }
        Ok(())
    })
}

/// The decoder allocates whatever lengths a message states, so they are checked here first. `None` at the end.
fn next_message(bytes: &mut impl BufRead) -> io::Result<Option<Buffer>> {
    let damaged = || io::Error::other("its Arrow data are damaged or cut off");
    if bytes.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut message = Vec::new();
    let mut extend = |message: &mut Vec<u8>, length: u64| {
        let count = bytes.take(length).read_to_end(message)?;
        if count as u64 == length { Ok(()) } else { Err(damaged()) }
    };
    extend(&mut message, 8)?;
    let length = message.strip_prefix(&MESSAGE_MARK).and_then(<[u8]>::first_chunk).ok_or_else(damaged)?;
    let length = u32::from_le_bytes(*length);
    if length == 0 {
        return Ok(None);
    }
    extend(&mut message, length.into())?;
    let description = message[8..].to_vec();
    let description = arrow_ipc::root_as_message(&description).map_err(|_| damaged())?;
    let body_start = message.len();
    extend(&mut message, description.bodyLength() as u64)?;
    let batch = description.header_as_record_batch().or_else(|| description.header_as_dictionary_batch()?.data());
    let packed_buffers = batch.filter(|batch| batch.compression().is_some()).and_then(|batch| batch.buffers());
    let stated_length = |buffer: &arrow_ipc::Buffer| {
        let start = message[body_start..].get(buffer.offset() as usize..).filter(|_| buffer.length() > 0)?;
        u64::try_from(i64::from_le_bytes(*start.first_chunk()?)).ok()
    };
    let unpacked = packed_buffers.into_iter().flatten().filter_map(stated_length).fold(0, u64::saturating_add);
    if unpacked > largest_unpacked(message.len() as u64) {
        return Err(too_large());
    }
    Ok(Some(Buffer::from_vec(message)))
}

fn write_rows(batch: &RecordBatch, text: &mut TextFile) -> io::Result<()> {
    let columns: Vec<CellWriter> = batch.columns().iter().map(cell_writer).collect::<io::Result<_>>()?;
    for row in 0..batch.num_rows() {
        for (place, (write, column)) in columns.iter().zip(batch.columns()).enumerate() {
            text.write_all(if place > 0 { b"\t" } else { b"" })?;
            if column.is_valid(row) {
                write(row, text)?;
            }
        }
        text.write_all(b"\n")?;
    }
    Ok(())
}

type CellWriter<'a> = Box<dyn Fn(usize, &mut TextFile) -> io::Result<()> + 'a>;

fn cell_writer(column: &ArrayRef) -> io::Result<CellWriter<'_>> {
    Ok(match column.data_type() {
        DataType::Float64 => {
            let numbers = column.as_primitive::<Float64Type>();
            Box::new(|row, text| write!(text, "{:?}", numbers.value(row)))
        }
        DataType::Timestamp(unit, zone) => {
            let zone = zone.as_ref().map(|zone| zone.parse().unwrap_or(Zone::UTC));
            times(column, unit, move |time| written_time(time, zone))?
        }
        DataType::Duration(unit) => times(column, unit, |time| datetime(time).time().to_string())?,
        other => match ArrayFormatter::try_new(column, &FormatOptions::new()) {
            Ok(cells) if !other.is_nested() || matches!(other, DataType::Dictionary(..)) => {
                Box::new(move |row, text| {
                    text.write_all(quoted(&cells.value(row).try_to_string().map_err(io::Error::other)?).as_bytes())
                })
            }
            _ => Box::new(|_, _| Ok(())),
        },
    })
}

fn times<'a>(column: &ArrayRef, unit: &TimeUnit, shown: impl Fn(Nanos) -> String + 'a) -> io::Result<CellWriter<'a>> {
    let counts = arrow::compute::cast(column, &DataType::Int64).map_err(io::Error::other)?;
    let counts = counts.as_primitive::<Int64Type>().clone();
    let unit = match unit {
        TimeUnit::Second => SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    Ok(Box::new(move |row, text| match counts.value(row).saturating_mul(unit) {
        time if is_in_range(time) => text.write_all(shown(time).as_bytes()),
        _ => text.write_all(b"out of range"),
    }))
}
