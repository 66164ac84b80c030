//! The framing of binary values: integers, records and arrays.

use crate::error::{Code, Error, Result};

/// One value, or NULL, with the type that the server says it has.
#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    pub oid: u32,
    pub bytes: Option<&'a [u8]>,
}

impl<'a> Cell<'a> {
    /// After a migration the catalog may be behind, and bytes read as the old type
    /// would pass for a value.
    #[inline]
    pub fn of_type(self, oid: u32) -> Result<Option<&'a [u8]>> {
        if self.oid == oid { Ok(self.bytes) } else { Err(unexpected_type()) }
    }
}

#[cold]
pub fn unexpected_type() -> Error {
    Error::new(Code::SchemaChanged, "A type has changed since the gateway read the schema.")
}

#[cold]
pub fn malformed() -> Error {
    Error::new(Code::Internal, "The database sent a value that the gateway cannot read.")
}

#[inline]
pub fn utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|error| malformed().cause(error))
}

pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(malformed)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (head, rest) = self.0.split_first_chunk().ok_or_else(malformed)?;
        self.0 = rest;
        Ok(*head)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_be_bytes)
    }

    #[inline]
    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_be_bytes)
    }

    #[inline]
    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_be_bytes)
    }

    #[inline]
    pub fn i16(&mut self) -> Result<i16> {
        self.array().map(i16::from_be_bytes)
    }

    #[inline]
    pub fn i32(&mut self) -> Result<i32> {
        self.array().map(i32::from_be_bytes)
    }

    #[inline]
    pub fn i64(&mut self) -> Result<i64> {
        self.array().map(i64::from_be_bytes)
    }

    /// A length and that many bytes; a negative length is NULL.
    #[inline]
    pub fn value(&mut self) -> Result<Option<&'a [u8]>> {
        usize::try_from(self.i32()?).ok().map(|length| self.take(length)).transpose()
    }
}

/// The fields of a record.
pub struct Fields<'a>(Reader<'a>);

impl<'a> Fields<'a> {
    pub fn new(record: &'a [u8]) -> Result<Self> {
        let mut reader = Reader::new(record);
        let _count = reader.u32()?;
        Ok(Self(reader))
    }

    pub fn next_cell(&mut self) -> Result<Cell<'a>> {
        Ok(Cell { oid: self.0.u32()?, bytes: self.0.value()? })
    }
}

/// The elements of an array, row by row.
pub struct Elements<'a> {
    /// The length of each dimension; none for an empty array.
    pub lengths: Vec<u32>,
    oid: u32,
    reader: Reader<'a>,
}

impl<'a> Elements<'a> {
    pub fn new(array: &'a [u8]) -> Result<Self> {
        let mut reader = Reader::new(array);
        let dimensions = reader.u32()?;
        let _has_nulls = reader.u32()?;
        let oid = reader.u32()?;
        let mut lengths = Vec::new();
        for _ in 0..dimensions {
            lengths.push(reader.u32()?);
            let _lower_bound = reader.i32()?;
        }
        Ok(Self { lengths, oid, reader })
    }

    /// The length of the outermost dimension.
    pub fn length(&self) -> u32 {
        self.lengths.first().copied().unwrap_or(0)
    }

    pub fn next_cell(&mut self) -> Result<Cell<'a>> {
        Ok(Cell { oid: self.oid, bytes: self.reader.value()? })
    }
}
