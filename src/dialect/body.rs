//! The body of a request, read only if a route wants it.

use std::sync::Arc;
use std::time::Duration;

use http::HeaderMap;
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::time::{Instant, timeout_at};

use super::budget::{Share, UNCOUNTED_BYTES};
use super::inflate::Coding;
use super::negotiate;
use crate::error::{Code, Error, Result};
use crate::format::read::{Undeclared, decode, encoding_named};

/// A longer one is not kept for a second attempt, so that a bulk write can free it early.
const LONGEST_KEPT: usize = 1 << 20;

/// A body that takes room from others must grow by this much in each timeout.
const LEAST_PROGRESS: usize = 16 << 10;

/// Planning a longer body would hold up the other requests on its thread.
const QUICK_BYTES: usize = 256 << 10;

pub struct RequestBody {
    incoming: Incoming,
    /// For each wait, not for the whole.
    timeout: Duration,
    share: Share,
    /// As it came, perhaps compressed.
    pub received_bytes: usize,
    is_read: bool,
    kept: Option<Arc<String>>,
}

impl RequestBody {
    pub fn new(incoming: Incoming, timeout: Duration, share: Share) -> Self {
        Self { incoming, timeout, share, received_bytes: 0, is_read: false, kept: None }
    }

    pub fn can_be_read_again(&self) -> bool {
        !self.is_read || self.kept.is_some()
    }

    pub async fn text(
        &mut self,
        headers: &HeaderMap,
        limit: usize,
        undeclared: Undeclared,
    ) -> Result<Arc<String>> {
        if let Some(kept) = &self.kept {
            return Ok(kept.clone());
        }
        self.is_read = true;
        let coding = Coding::of(headers)?;
        let charset =
            negotiate::content_type(headers).and_then(|element| element.parameter("charset"));
        let declared = charset.map(encoding_named).transpose()?;
        let bytes = coding.inflate(self.bytes(limit).await?, limit)?;
        self.share.grow_to(bytes.len())?;
        let text = Arc::new(decode(bytes, declared, undeclared)?);
        self.kept = (text.len() <= LONGEST_KEPT).then(|| text.clone());
        Ok(text)
    }

    async fn bytes(&mut self, limit: usize) -> Result<Vec<u8>> {
        let timeout = humantime::format_duration(self.timeout);
        let stalled = || -> Error {
            Error::new(
                Code::RequestTimeout,
                format!("No more of the body, or too little, came for {timeout}."),
            )
        };
        // Room that is never written to costs no memory, and growing would copy.
        let mut bytes =
            Vec::with_capacity(self.incoming.size_hint().lower().min(limit as u64) as usize);
        let (mut deadline, mut mark) = (Instant::now() + self.timeout, 0);
        while bytes.len() as u64 + self.incoming.size_hint().lower().min(u32::MAX.into())
            <= limit as u64
        {
            match timeout_at(deadline, self.incoming.frame()).await.map_err(|_| stalled())? {
                Some(Ok(frame)) => {
                    bytes.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
                    self.received_bytes = bytes.len();
                    self.share.grow_to(bytes.len())?;
                    if bytes.len() <= UNCOUNTED_BYTES || bytes.len() >= mark + LEAST_PROGRESS {
                        (deadline, mark) = (Instant::now() + self.timeout, bytes.len());
                    }
                }
                Some(Err(error)) => {
                    return Err(Error::new(Code::BadBody, "The body is incomplete.").cause(error));
                }
                None => return Ok(bytes),
            }
        }
        Err(Error::new(Code::BodyTooLarge, format!("The body is over {limit} bytes.")))
    }
}

pub fn planning<T>(body: &str, plan: impl FnOnce() -> T) -> T {
    if body.len() > QUICK_BYTES { tokio::task::block_in_place(plan) } else { plan() }
}
