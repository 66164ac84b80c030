//! A response body that knows whether it was sent to its end.

use std::io::Read;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http_body::{Frame, SizeHint};

use crate::engine::Content;
use crate::error::{Code, Error};
use crate::telemetry::Exchange;

const CHUNK_BYTES: u64 = 64 << 10;

pub struct Body {
    /// Declared before `exchange` so that it is dropped first, and the log has the whole time of
    /// its transaction.
    content: Content,
    /// `None` for probes and scrapes, which would drown the log.
    exchange: Option<Box<Exchange>>,
}

impl Body {
    pub fn has_events(&self) -> bool {
        matches!(self.content, Content::Events(_))
    }

    pub fn new(content: Content, mut exchange: Option<Box<Exchange>>) -> Self {
        if let Some(exchange) = &mut exchange {
            exchange.is_complete =
                matches!(content, Content::Whole(_) | Content::Events(_) | Content::Omitted);
        }
        // A live query is logged and measured as it starts, since it may stay open for days.
        if let Content::Events(_) = content {
            exchange = None;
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
            Content::Whole(bytes) if bytes.is_empty() => Ok(None),
            Content::Whole(bytes) => Ok(Some(std::mem::take(bytes))),
            Content::Streamed(chunks) => ready!(chunks.poll_chunk(context)),
            Content::Generated { length, reader } => next_chunk(length, reader),
            Content::Events(events) => Ok(ready!(events.as_mut().poll_next(context))),
            Content::Omitted => Ok(None),
        };
        Poll::Ready(match chunk {
            Ok(Some(bytes)) => {
                if let Some(exchange) = &mut this.exchange {
                    exchange.sent_bytes += bytes.len();
                    // With a Content-Length, hyper does not poll again after the last byte.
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
            Content::Streamed(_) | Content::Events(_) | Content::Omitted => SizeHint::default(),
        }
    }
}

fn next_chunk(bytes_left: &mut u64, reader: &mut impl Read) -> Result<Option<Bytes>, Error> {
    let mut chunk = vec![0; CHUNK_BYTES.min(*bytes_left) as usize];
    reader.read_exact(&mut chunk).map_err(|error| {
        Error::new(Code::Internal, "The answer could not be made.").cause(error)
    })?;
    *bytes_left -= chunk.len() as u64;
    if chunk.is_empty() { Ok(None) } else { Ok(Some(chunk.into())) }
}
