//! A response body that knows whether it was sent to its end.

use std::io::Read;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http_body::{Frame, SizeHint};

use crate::engine::Content;
use crate::error::{Code, Error};
use crate::telemetry::Exchange;

const PIECE_BYTES: u64 = 64 << 10;

pub struct Body {
    /// Dropped first, so that the exchange has the whole of its transaction's time.
    content: Content,
    /// `None` for probes and scrapes, which would drown the log.
    exchange: Option<Exchange>,
}

impl Body {
    pub fn new(content: Content, mut exchange: Option<Exchange>) -> Self {
        if let Some(exchange) = &mut exchange {
            exchange.is_complete = matches!(content, Content::Whole(_) | Content::Omitted);
        }
        Self { content, exchange }
    }
}

impl Default for Body {
    fn default() -> Self {
        Self::new(Content::Omitted, None)
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = String;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, String>>> {
        let this = self.get_mut();
        let chunk: Result<Option<Bytes>, Error> = match &mut this.content {
            Content::Whole(bytes) => Ok(Some(std::mem::take(bytes)).filter(|b| !b.is_empty())),
            Content::Streamed(chunks) => ready!(chunks.poll_chunk(context)),
            Content::Generated { length, reader } => next_piece(length, reader),
            Content::Omitted => Ok(None),
        };
        Poll::Ready(match chunk {
            Ok(Some(bytes)) => {
                if let Some(exchange) = &mut this.exchange {
                    exchange.sent_bytes += bytes.len();
                    // With a Content-Length, nothing is asked for after the last byte.
                    exchange.is_complete |= match &this.content {
                        Content::Streamed(chunks) => chunks.is_finished(),
                        other => matches!(other, Content::Generated { length: 0, .. }),
                    };
                }
                Some(Ok(Frame::data(bytes)))
            }
            Ok(None) => {
                if let Some(exchange) = &mut this.exchange {
                    exchange.is_complete = true;
                }
                None
            }
            // hyper now closes the connection without the final chunk.
            Err(error) => {
                let detail = error.detail.clone();
                if let Some(exchange) = &mut this.exchange {
                    exchange.error = Some(error);
                }
                Some(Err(detail))
            }
        })
    }

    fn is_end_stream(&self) -> bool {
        matches!(&self.content, Content::Whole(bytes) if bytes.is_empty())
    }

    fn size_hint(&self) -> SizeHint {
        match &self.content {
            Content::Whole(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Content::Generated { length, .. } => SizeHint::with_exact(*length),
            Content::Streamed(_) | Content::Omitted => SizeHint::default(),
        }
    }
}

fn next_piece(bytes_left: &mut u64, reader: &mut impl Read) -> Result<Option<Bytes>, Error> {
    let mut piece = vec![0; PIECE_BYTES.min(*bytes_left) as usize];
    reader.read_exact(&mut piece).map_err(|error| {
        Error::new(Code::Internal, "The answer could not be made.").cause(error)
    })?;
    *bytes_left -= piece.len() as u64;
    Ok((!piece.is_empty()).then(|| piece.into()))
}
