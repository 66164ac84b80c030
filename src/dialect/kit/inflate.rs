//! Decompresses a request body. The limit and the memory budget apply to its decompressed size.

use std::io::{self, Read};

use flate2::bufread::{MultiGzDecoder, ZlibDecoder};
use http::HeaderMap;
use http::header::CONTENT_ENCODING;

use crate::error::{Code, Error, Result};
use crate::memory::Charge;

/// The memory budget is charged for this much at a time, before the bytes are inflated.
const STEP_BYTES: usize = 32 << 10;

/// 8 MB, the most that HTTP's zstd may ask a decoder to keep.
const ZSTD_WINDOW_BITS: u32 = 23;

#[derive(Clone, Copy)]
pub enum Coding {
    Identity,
    Gzip,
    Deflate,
    Zstd,
}

impl Coding {
    pub fn of(headers: &HeaderMap) -> Result<Self> {
        let names: Vec<Vec<u8>> = headers
            .get_all(CONTENT_ENCODING)
            .iter()
            .map(|name| name.as_bytes().to_ascii_lowercase())
            .collect();
        match &names.join(&b',')[..] {
            b"" | b"identity" => Ok(Self::Identity),
            b"gzip" | b"x-gzip" => Ok(Self::Gzip),
            b"deflate" => Ok(Self::Deflate),
            b"zstd" => Ok(Self::Zstd),
            _ => Err(Error::new(
                Code::UnsupportedMediaType,
                "A body can be compressed only once, and only with gzip, deflate or zstd.",
            )),
        }
    }

    pub fn inflate(self, bytes: Vec<u8>, limit: usize, charge: &mut Charge) -> Result<Vec<u8>> {
        let mut unread = &bytes[..];
        let decoder: io::Result<Box<dyn Read>> = match self {
            Self::Identity => return Ok(bytes),
            Self::Gzip => Ok(Box::new(MultiGzDecoder::new(&mut unread))),
            Self::Deflate => Ok(Box::new(ZlibDecoder::new(&mut unread))),
            Self::Zstd => zstd::Decoder::with_buffer(&mut unread).and_then(|mut decoder| {
                decoder.window_log_max(ZSTD_WINDOW_BITS)?;
                Ok(Box::new(decoder) as _)
            }),
        };
        let mut decoder = decoder.map_err(not_inflatable)?;
        let mut inflated = Vec::new();
        tokio::task::block_in_place(|| {
            loop {
                let step = STEP_BYTES.min(limit + 1 - inflated.len());
                charge.resize(bytes.len().max(inflated.len() + step))?;
                let mut next = decoder.by_ref().take(step as u64);
                if next.read_to_end(&mut inflated).map_err(not_inflatable)? < step {
                    return Ok(());
                }
                if inflated.len() > limit {
                    let detail = format!("The body is over {limit} bytes once inflated.");
                    return Err(Error::new(Code::BodyTooLarge, detail));
                }
            }
        })?;
        drop(decoder);
        if !unread.is_empty() {
            let detail = "The body goes on after the end of its compressed stream.";
            return Err(
                Error::new(Code::BadBody, detail).hint("Compress the whole body as one stream.")
            );
        }
        charge.resize(inflated.len())?;
        Ok(inflated)
    }
}

fn not_inflatable(error: io::Error) -> Error {
    let detail = format!("The body cannot be inflated as its Content-Encoding says: {error}.");
    Error::new(Code::BadBody, detail)
}
