//! The elements of any PLY file as tables of numbers, read in blocks of rows.

use crate::{Error, Result, error::fail};
use ply_rs_bw::{
    parser::{Parser, Reader},
    ply::{DefaultElement, ElementDef, Encoding, Header, PropertyType, ScalarType},
};
use std::{
    fs::File,
    io::{BufRead, BufReader, Read},
};

const MAX_HEADER_BYTES: u64 = 1 << 20;
/// Small enough that a block stays in the cache while it is decoded.
const BLOCK_BYTES: usize = 256 << 10;

pub(crate) struct Tables {
    header: Header,
    body: BufReader<File>,
    body_bytes: u64,
    next_element: usize,
}

/// The columns of one element.
pub(crate) struct Table {
    columns: Vec<(String, Column)>,
    stride: usize,
    pub rows: usize,
}

/// Where a property lies in a row, and how it is stored.
#[derive(Clone, Copy)]
pub(crate) struct Column {
    offset: usize,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Signed(usize),
    Unsigned(usize),
    Float,
    Double,
}

impl Kind {
    fn of(scalar: &ScalarType) -> Self {
        match scalar {
            ScalarType::Char => Self::Signed(1),
            ScalarType::UChar => Self::Unsigned(1),
            ScalarType::Short => Self::Signed(2),
            ScalarType::UShort => Self::Unsigned(2),
            ScalarType::Int => Self::Signed(4),
            ScalarType::UInt => Self::Unsigned(4),
            ScalarType::Float => Self::Float,
            ScalarType::Double => Self::Double,
        }
    }

    fn size(self) -> usize {
        match self {
            Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Float => 4,
            Self::Double => 8,
        }
    }
}

impl Column {
    /// Its value in a row that `Tables::read_blocks` gave.
    #[inline]
    pub fn get(self, row: &[u8]) -> f32 {
        match (self.kind, row[self.offset..].first_chunk()) {
            (Kind::Float, Some(bytes)) => f32::from_le_bytes(*bytes),
            _ => self.get_f64(row) as f32,
        }
    }

    pub fn get_f64(self, row: &[u8]) -> f64 {
        let (mut bytes, size) = ([0; 8], self.kind.size());
        bytes[..size].copy_from_slice(&row[self.offset..][..size]);
        let bits = u64::from_le_bytes(bytes);
        match self.kind {
            Kind::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Kind::Unsigned(_) => bits as f64,
            Kind::Float => f32::from_bits(bits as u32).into(),
            Kind::Double => f64::from_bits(bits),
        }
    }

    pub fn is_double(self) -> bool {
        self.kind == Kind::Double
    }
}

impl Table {
    fn of(element: &ElementDef, encoding: Encoding) -> Result<Self> {
        let mut table = Self { columns: Vec::new(), stride: 0, rows: element.count };
        for property in element.properties.values() {
            let PropertyType::Scalar(scalar) = &property.data_type else {
                fail!("the list property `{}` of element `{}` is not supported", property.name, element.name);
            };
            let kind = if encoding == Encoding::Ascii { Kind::Double } else { Kind::of(scalar) };
            table.columns.push((property.name.clone(), Column { offset: table.stride, kind }));
            table.stride += kind.size();
        }
        Ok(table)
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn find(&self, name: &str) -> Option<Column> {
        self.columns.iter().find(|(own, _)| own == name).map(|&(_, column)| column)
    }

    pub fn require(&self, name: &str) -> Result<Column> {
        self.find(name).ok_or_else(|| Error::new(format_args!("the property `{name}` is missing")))
    }

    pub fn require_all<const N: usize>(&self, names: [&str; N]) -> Result<[Column; N]> {
        let mut columns = [Column { offset: 0, kind: Kind::Float }; N];
        for (column, name) in columns.iter_mut().zip(names) {
            *column = self.require(name)?;
        }
        Ok(columns)
    }

    pub fn count_prefixed(&self, prefix: &str) -> usize {
        self.columns.iter().filter(|(name, _)| name.starts_with(prefix)).count()
    }
}

impl Tables {
    pub fn open(file: File) -> Result<Self> {
        let size = file.metadata()?.len();
        let mut body = BufReader::new(file);
        let (mut limited, mut text, mut line) = ((&mut body).take(MAX_HEADER_BYTES), String::new(), Vec::new());
        while line.trim_ascii() != b"end_header" {
            line.clear();
            if limited.read_until(b'\n', &mut line)? == 0 {
                if limited.limit() == 0 {
                    fail!("its header is longer than the limit of {} MiB", MAX_HEADER_BYTES >> 20);
                }
                return Err(Error::truncated("its header has no end"));
            }
            // Comments come in any encoding.
            let words = String::from_utf8_lossy(&line);
            let words = words.trim_start_matches('\u{feff}').trim();
            // The parser takes fewer characters in a name than programs write.
            let odd = |c: char| words.starts_with("property") && !c.is_ascii_alphanumeric() && !c.is_whitespace();
            text.extend([words.replace(odd, "_").as_str(), if words.is_empty() { "" } else { "\n" }]);
        }
        let body_bytes = size.saturating_sub(MAX_HEADER_BYTES - limited.limit());
        let header = Parser::<DefaultElement>::new()
            .read_header(&mut Reader::new(text.as_bytes()))
            .map_err(|error| Error::new(format_args!("its PLY header is malformed: {error}")))?;
        let properties: usize = header.elements.values().map(|element| element.properties.len()).sum();
        if properties != text.lines().filter(|line| line.starts_with("property")).count() {
            fail!("its header names a property or an element twice");
        }
        Ok(Self { header, body, body_bytes, next_element: 0 })
    }

    pub fn comments(&self) -> &[String] {
        &self.header.comments
    }

    pub fn has(&self, element: &str) -> bool {
        self.header.elements.contains_key(element)
    }

    /// Skips to the element `name`, and checks that the file can hold it.
    pub fn seek(&mut self, name: &str) -> Result<Table> {
        while let Some(element) = self.header.elements.values().nth(self.next_element) {
            self.next_element += 1;
            let (table, wanted) = (Table::of(element, self.header.encoding)?, element.name == name);
            // A number in text takes at least a digit and a space.
            let row_bytes =
                if self.header.encoding == Encoding::Ascii { 2 * table.columns.len() } else { table.stride };
            if table.rows as u128 * row_bytes as u128 > u128::from(self.body_bytes) {
                let (rows, bytes) = (table.rows, self.body_bytes);
                return Err(Error::truncated(format_args!(
                    "its header promises {rows} rows, but only {bytes} bytes follow"
                )));
            }
            if wanted {
                return Ok(table);
            }
            self.read_blocks(&table, |_| Ok(()))?;
        }
        fail!("it has no element `{name}`")
    }

    /// Passes the rows of the element last sought to `take`, some at a time, in little-endian binary.
    pub fn read_blocks(&mut self, table: &Table, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if table.stride == 0 {
            return Ok(());
        }
        let block_rows = BLOCK_BYTES.div_ceil(table.stride);
        let mut block = Vec::new();
        for first in (0..table.rows).step_by(block_rows) {
            block.resize(block_rows.min(table.rows - first) * table.stride, 0);
            if self.header.encoding == Encoding::Ascii {
                for (index, row) in block.chunks_exact_mut(table.stride).enumerate() {
                    self.read_text_row(first + index + 1, row)?;
                }
            } else {
                self.body.read_exact(&mut block)?;
            }
            if self.header.encoding == Encoding::BinaryBigEndian {
                for row in block.chunks_exact_mut(table.stride) {
                    table.columns.iter().for_each(|(_, column)| row[column.offset..][..column.kind.size()].reverse());
                }
            }
            take(&block)?;
        }
        Ok(())
    }

    fn read_text_row(&mut self, number: usize, row: &mut [u8]) -> Result<()> {
        let mut line = String::new();
        while line.trim().is_empty() {
            if (&mut self.body).take(MAX_HEADER_BYTES).read_line(&mut line)? == 0 {
                return Err(Error::truncated(format_args!("it ends before row {number}")));
            }
        }
        let (words, values) = (line.split_whitespace(), row.as_chunks_mut().0);
        if words.clone().count() != values.len() {
            fail!("row {number} has {} values, not {}", words.count(), values.len());
        }
        for (word, value) in words.zip(values) {
            let Ok(parsed) = word.parse::<f64>() else { fail!("`{word}` in row {number} is not a number") };
            *value = parsed.to_le_bytes();
        }
        Ok(())
    }
}
