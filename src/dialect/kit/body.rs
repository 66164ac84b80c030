//! The body of a request, read only if a route wants it.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::HeaderMap;
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use sha2::{Digest, Sha256};
use tokio::time::{Instant, timeout};

use super::inflate::Coding;
use super::negotiate;
use crate::error::{Code, Error, Result};
use crate::format::read::{Element, Undeclared, decode, encoding_named};
use crate::future::boxed;
use crate::memory::{Account, Charge, UNCOUNTED_BODY_BYTES};

/// A longer body is not kept for a second attempt, so that a bulk write can free it early.
const MAX_KEPT_BYTES: usize = 1 << 20;

/// A body that counts against the memory budget must grow by this much in each timeout.
const MIN_PROGRESS_BYTES: usize = 16 << 10;

/// Planning a longer body would hold up the other requests on its thread.
const MAX_INLINE_PLANNING_BYTES: usize = 256 << 10;

const QUERY_WEIGHT: usize = 8;

/// For more than this, or for longer, it is better to close the connection than to wait for a body that nobody wants.
const MAX_SKIPPED_BYTES: u64 = 16 << 10;
const MAX_SKIPPING_TIME: Duration = Duration::from_millis(500);

pub struct RequestBody {
    /// `None` once the body has ended, or if the body does not come by HTTP.
    incoming: Option<Incoming>,
    /// Of the bytes that have come, if a digest is wanted.
    digest: Option<Box<Sha256>>,
    /// The longest wait for progress. The whole body may take longer.
    timeout: Duration,
    /// The time spent waiting since the body last made progress.
    waited: Duration,
    bytes_at_last_progress: usize,
    charge: Charge,
    /// The length on the wire, before any decompression.
    pub received_bytes: usize,
    is_read: bool,
    kept: Option<Arc<String>>,
}

impl RequestBody {
    pub fn new(incoming: Option<Incoming>, timeout: Duration) -> Self {
        Self {
            incoming,
            digest: None,
            timeout,
            waited: Duration::ZERO,
            bytes_at_last_progress: 0,
            charge: Charge::default(),
            received_bytes: 0,
            is_read: false,
            kept: None,
        }
    }

    /// A body that has not come by HTTP.
    pub fn of_text(text: String) -> Self {
        Self {
            received_bytes: text.len(),
            kept: Some(Arc::new(text)),
            ..Self::new(None, Duration::ZERO)
        }
    }

    /// A body that has been read stays with the account that it was charged to.
    pub fn charge_to(&mut self, account: &Account) {
        if !self.is_read {
            self.charge = account.charge();
        }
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
        let bytes = coding.inflate(self.bytes(limit).await?, limit, &mut self.charge)?;
        let text = Arc::new(decode(bytes, declared, undeclared)?);
        if undeclared == Undeclared::Markup {
            self.charge.resize(text.len() + Element::extra_weight(&text))?;
        }
        if text.len() <= MAX_KEPT_BYTES {
            self.kept = Some(text.clone());
        }
        Ok(text)
    }

    /// The bytes as they are. They are not kept, so the request cannot start again.
    pub async fn binary(&mut self, headers: &HeaderMap, limit: usize) -> Result<Vec<u8>> {
        self.is_read = true;
        let coding = Coding::of(headers)?;
        coding.inflate(self.bytes(limit).await?, limit, &mut self.charge)
    }

    /// A query takes far more room once it is parsed than the values of a write do.
    pub fn charge_for_query(&mut self, text: &str) -> Result<()> {
        if text.len() > UNCOUNTED_BODY_BYTES {
            self.charge.resize(text.len() * QUERY_WEIGHT)?;
        }
        Ok(())
    }

    /// The bytes that `Content-Length` has announced and that have not come yet.
    pub fn bytes_due(&self) -> u64 {
        self.incoming.as_ref().map_or(0, |incoming| incoming.size_hint().lower())
    }

    /// Waits for the rest of a short body. Otherwise hyper would close the connection after the answer, without
    /// saying so, and the client's next request on it would be lost.
    pub async fn skip_rest(&mut self) {
        if (1..=MAX_SKIPPED_BYTES).contains(&self.bytes_due()) {
            let skipping = async { while let Ok(Some(_)) = self.next_piece().await {} };
            let _ = boxed(|| timeout(MAX_SKIPPING_TIME, skipping)).await;
        }
    }

    /// The next piece of a body that is streamed. `None` at the end of the body.
    pub async fn next_piece(&mut self) -> Result<Option<Bytes>> {
        self.is_read = true;
        let Some(incoming) = &mut self.incoming else { return Ok(None) };
        let started = Instant::now();
        let frame = timeout(self.timeout.saturating_sub(self.waited), incoming.frame()).await;
        let frame = frame.map_err(|_| {
            let timeout = humantime::format_duration(self.timeout);
            Error::new(
                Code::RequestTimeout,
                format!("The gateway received nothing more of the body, or too little of it, for {timeout}."),
            )
        })?;
        let frame = frame
            .transpose()
            .map_err(|error| Error::new(Code::BadBody, "The body is incomplete.").cause(error))?;
        let piece = frame.map(|frame| frame.into_data().unwrap_or_default());
        self.received_bytes += piece.as_ref().map_or(0, Bytes::len);
        match (&piece, &mut self.digest) {
            (None, _) => self.incoming = None,
            (Some(piece), Some(digest)) => digest.update(piece),
            (Some(_), None) => {}
        }
        self.waited += started.elapsed();
        if self.received_bytes <= UNCOUNTED_BODY_BYTES
            || self.received_bytes >= self.bytes_at_last_progress + MIN_PROGRESS_BYTES
        {
            self.waited = Duration::ZERO;
            self.bytes_at_last_progress = self.received_bytes;
        }
        Ok(piece)
    }

    /// Has the body added to `digest` as it comes.
    pub fn add_to_digest(&mut self, digest: Sha256) {
        self.digest = Some(Box::new(digest));
    }

    /// Reads and discards what is left of the body, and gives the digest.
    pub async fn finish_digest(&mut self, limit: u64) -> Result<[u8; 32]> {
        while self.bytes_due().saturating_add(self.received_bytes as u64) <= limit {
            if self.next_piece().await?.is_none() {
                return Ok(self.digest.as_deref().cloned().unwrap_or_default().finalize().into());
            }
        }
        Err(Error::new(Code::BodyTooLarge, format!("The body is over {limit} bytes.")))
    }

    async fn bytes(&mut self, limit: usize) -> Result<Vec<u8>> {
        // The whole length is reserved, because untouched pages cost no memory and growing would
        // copy.
        let mut bytes = Vec::with_capacity(self.bytes_due().min(limit as u64) as usize);
        while self.bytes_due().saturating_add(bytes.len() as u64) <= limit as u64 {
            let Some(piece) = self.next_piece().await? else { return Ok(bytes) };
            self.charge.resize(bytes.len() + piece.len())?;
            bytes.extend_from_slice(&piece);
        }
        Err(Error::new(Code::BodyTooLarge, format!("The body is over {limit} bytes.")))
    }
}

/// Calls `plan`. For a long body, the other tasks of this thread are first moved to another.
pub fn planning<T>(body: &str, plan: impl FnOnce() -> T) -> T {
    if body.len() > MAX_INLINE_PLANNING_BYTES { tokio::task::block_in_place(plan) } else { plan() }
}
