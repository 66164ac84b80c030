//! JSON that is compressed as it is written. A document repeats itself so much that it then takes
//! about a hundredth of its size.

use std::io::{self, BufWriter, Cursor, Read, Write};

use bytes::Bytes;
use serde::Serialize;
use serde_json::json;

/// The zstd window spans the description of a few sets. Each reader of a document needs that much
/// memory.
const WINDOW_BITS: u32 = 17;

/// A finished document without its opening members, which depend on the URL that it is served at.
#[derive(Clone)]
pub struct Packed {
    /// Frames of zstd, one after another.
    frames: Bytes,
    length: u64,
}

/// Gathers the parts of a document in their order.
#[derive(Default)]
pub struct Packer {
    frames: Vec<u8>,
    length: u64,
}

/// The members of one JSON object, with no braces around them.
pub struct Members {
    writer: BufWriter<CountingEncoder>,
    is_empty: bool,
}

struct CountingEncoder {
    encoder: zstd::Encoder<'static, Vec<u8>>,
    length: u64,
}

impl Packed {
    /// The length of the whole document, and its bytes.
    pub fn served_at(&self, url: &str) -> io::Result<(u64, impl Read + Send + use<>)> {
        let start = format!(r#"{{"openapi":"3.1.0","servers":[{{"url":{}}}],"#, json!(url));
        let rest = zstd::Decoder::with_buffer(Cursor::new(self.frames.clone()))?;
        Ok((start.len() as u64 + self.length, Cursor::new(start).chain(rest)))
    }
}

impl Packer {
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        let mut part = Members::new()?;
        part.writer.write_all(text.as_bytes())?;
        self.members(part)
    }

    pub fn members(&mut self, members: Members) -> io::Result<()> {
        let CountingEncoder { encoder, length } = members.writer.into_inner()?;
        self.frames.append(&mut encoder.finish()?);
        self.length += length;
        Ok(())
    }

    pub fn finish(self) -> Packed {
        Packed { frames: self.frames.into_boxed_slice().into(), length: self.length }
    }
}

impl Members {
    pub fn new() -> io::Result<Self> {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1)?;
        encoder.window_log(WINDOW_BITS)?;
        Ok(Self { writer: BufWriter::new(CountingEncoder { encoder, length: 0 }), is_empty: true })
    }

    pub fn add(&mut self, name: &str, value: &impl Serialize) -> io::Result<()> {
        if !self.is_empty {
            self.writer.write_all(b",")?;
        }
        self.is_empty = false;
        serde_json::to_writer(&mut self.writer, name)?;
        self.writer.write_all(b":")?;
        Ok(serde_json::to_writer(&mut self.writer, value)?)
    }
}

impl Write for CountingEncoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.encoder.write(bytes)?;
        self.length += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
