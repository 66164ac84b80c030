//! The one place where the bytes of a body or a file become text, and small helpers for text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How to choose the encoding of bytes that have no byte-order mark.
#[derive(Clone, Copy)]
pub enum Charset {
    /// Always UTF-8, as for the files of settings and definitions.
    Utf8,
    /// The encoding that the sender has named. A NUL among the first two bytes still means UTF-16.
    Declared(&'static Encoding),
    /// UTF-8, or else Windows-1252, as Excel saves in western Europe and the Americas.
    Utf8OrWestern,
}

/// Bytes that are not valid in their encoding.
pub struct Malformed {
    pub encoding: &'static Encoding,
    bytes: Vec<u8>,
}

/// A byte-order mark beats `charset`. UTF-8 is not copied, since a body can be very long.
pub fn decode(mut bytes: Vec<u8>, charset: Charset) -> Result<String, Malformed> {
    let (encoding, mark_length) =
        Encoding::for_bom(&bytes).unwrap_or_else(|| (charset.encoding_of(&bytes), 0));
    bytes.drain(..mark_length);
    if encoding == UTF_8 {
        return String::from_utf8(bytes)
            .map_err(|error| Malformed { encoding, bytes: error.into_bytes() });
    }
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes) {
        Some(text) => Ok(text.into_owned()),
        None => Err(Malformed { encoding, bytes }),
    }
}

/// Decodes the value of a header, which browsers send in UTF-8 and older clients in Latin-1.
pub fn utf8_or_latin1(bytes: &[u8]) -> String {
    let utf8 = UTF_8.decode_without_bom_handling_and_without_replacement(bytes);
    utf8.unwrap_or_else(|| encoding_rs::mem::decode_latin1(bytes)).into_owned()
}

/// A name as SQL has it, whatever its characters are.
pub fn quote_identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// The line of a byte, counting from 1.
pub fn line_at(text: impl AsRef<[u8]>, at: usize) -> usize {
    1 + memchr::memchr_iter(b'\n', text.as_ref()).take_while(|&place| place < at).count()
}

impl Charset {
    fn encoding_of(self, bytes: &[u8]) -> &'static Encoding {
        match (self, bytes) {
            (Self::Utf8, _) => UTF_8,
            (_, [0, 1..=127, ..]) => UTF_16BE,
            (_, [1..=127, 0, ..]) => UTF_16LE,
            (Self::Declared(encoding), _) => encoding,
            (Self::Utf8OrWestern, _) if looks_western(bytes) => WINDOWS_1252,
            (Self::Utf8OrWestern, _) => UTF_8,
        }
    }
}

impl Malformed {
    /// The text with U+FFFD in place of each invalid sequence.
    pub fn lossy(&self) -> String {
        self.encoding.decode_without_bom_handling(&self.bytes).0.into_owned()
    }

    /// The line of the first fault. `None` unless the encoding is UTF-8.
    pub fn line(&self) -> Option<usize> {
        (self.encoding == UTF_8)
            .then(|| line_at(&self.bytes, Encoding::utf8_valid_up_to(&self.bytes)))
    }
}

/// Western accents stand among plain letters. Other scripts have runs of high bytes, and damaged
/// UTF-8 has valid characters beyond ASCII too.
fn looks_western(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_err()
        && bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        && !bytes.iter().any(|byte| matches!(byte, 0x81 | 0x8D | 0x8F | 0x90 | 0x9D))
        && bytes.split(u8::is_ascii).all(|run| run.len() < 4)
}
