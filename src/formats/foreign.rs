//! Names the types of file that are not read, by their first bytes.

use crate::base::error::Error;

const EXPORT: &str = "export its table as CSV or Parquet";
const UNPACK: &str = "unpack it first";

/// Where the mark stands, the mark, the type, and the remedy.
const TYPES: [(usize, &[u8], &str, &str); 26] = [
    (0, b"\xD0\xCF\x11\xE0", "an Excel workbook of the old kind (xls), or an encrypted one", "save it as xlsx or CSV"),
    (0, b"\x89HDF", "an HDF5 file", EXPORT),
    (0, b"\x80\x02", "a Python pickle", EXPORT),
    (0, b"\x80\x03", "a Python pickle", EXPORT),
    (0, b"\x80\x04", "a Python pickle", EXPORT),
    (0, b"\x80\x05", "a Python pickle", EXPORT),
    (0, b"\x93NUMPY", "a NumPy array", EXPORT),
    (0, b"SQLite format", "an SQLite database", EXPORT),
    (8, b"DUCK", "a DuckDB database", EXPORT),
    (0, b"X\n\0\0\0", "an R data file", EXPORT),
    (0, b"RDX", "an R data file", EXPORT),
    (12, b"\xC2\xEA\x81\x60", "a SAS data set", EXPORT),
    (0, b"<stata_dta>", "a Stata data set", EXPORT),
    (0, b"MATLAB ", "a MATLAB file", EXPORT),
    (0, b"FEA1", "a Feather file of version 1", "save it with version 2"),
    (0, b"ORC\n", "an ORC file", EXPORT),
    (0, b"Obj\x01", "an Avro file", EXPORT),
    (0, b"DBN", "a Databento DBN file", "ask for CSV, or convert it with `dbn --csv`"),
    (0, b"%PDF-", "a PDF document", "get the data as CSV or Parquet"),
    (0, b"<?xml", "an XML document", EXPORT),
    (0, b"<!doctype html", "a web page", "the download may have failed; fetch it again"),
    (0, b"<html", "a web page", "the download may have failed; fetch it again"),
    (0, b"7z\xBC\xAF", "a 7z archive", UNPACK),
    (0, b"Rar!", "a RAR archive", UNPACK),
    (0, b"\x04\x22\x4D\x18", "packed with LZ4", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
];

pub fn refusal(head: &[u8]) -> Option<Error> {
    // A table may well start with the symbol RDX or DBN, but has no zero byte.
    let is_binary = head.contains(&0);
    let matches = |&&(at, mark, ..): &&(usize, &[u8], _, _)| {
        head.get(at..at + mark.len()).is_some_and(|own| own.eq_ignore_ascii_case(mark))
            && (is_binary || !mark[0].is_ascii_alphabetic())
    };
    let (_, _, name, remedy) = TYPES.iter().find(matches)?;
    Some(Error::new(format!("this is {name}, which saltus does not read"), remedy))
}
