//! A compressed body, which counts at the size that it comes to.

use std::io::{self, Read};

use flate2::bufread::{MultiGzDecoder, ZlibDecoder};
use http::HeaderMap;
use http::header::CONTENT_ENCODING;

use crate::error::{Code, Error, Result};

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
                "A body can be compressed once, with gzip, deflate or zstd.",
            )),
        }
    }

    pub fn inflate(self, bytes: Vec<u8>, limit: usize) -> Result<Vec<u8>> {
        let mut unread = &bytes[..];
        let decoder: io::Result<Box<dyn Read>> = match self {
            Self::Identity => return Ok(bytes),
            Self::Gzip => Ok(Box::new(MultiGzDecoder::new(&mut unread))),
            Self::Deflate => Ok(Box::new(ZlibDecoder::new(&mut unread))),
            Self::Zstd => zstd::Decoder::with_buffer(&mut unread)
                .and_then(|mut it| it.window_log_max(ZSTD_WINDOW_BITS).map(|()| Box::new(it) as _)),
        };
        let mut inflated = Vec::new();
        match decoder.and_then(|it| {
            tokio::task::block_in_place(|| it.take(limit as u64 + 1).read_to_end(&mut inflated))
        }) {
            Ok(length) if length > limit => Err(Error::new(
                Code::BodyTooLarge,
                format!("The body is over {limit} bytes once inflated."),
            )),
            Ok(_) if !unread.is_empty() => Err(Error::new(
                Code::BadBody,
                "The body goes on after the end of its compressed stream.",
            )
            .hint("Compress the whole body as one stream.")),
            Ok(_) => Ok(inflated),
            Err(error) => Err(Error::new(
                Code::BadBody,
                format!("The body cannot be inflated as its Content-Encoding says: {error}."),
            )),
        }
    }
}
