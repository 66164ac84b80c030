//! The body of a request, read only if a route wants it.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::HeaderMap;
use http_body::Body as _;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::time::{Instant, timeout};

use super::inflate::Coding;
use super::negotiate;
use crate::error::{Code, Error, Result};
use crate::format::read::{Element, Undeclared, decode, encoding_named};
use crate::memory::{Account, Charge, UNCOUNTED_BODY_BYTES};

/// A longer one is not kept for a second attempt, so that a bulk write can free it early.
const LONGEST_KEPT: usize = 1 << 20;

/// A body that takes room from others must grow by this much in each timeout.
const LEAST_PROGRESS: usize = 16 << 10;

/// Planning a longer body would hold up the other requests on its thread.
const QUICK_BYTES: usize = 256 << 10;

const QUERY_WEIGHT: usize = 8;

pub struct RequestBody {
    incoming: Incoming,
    /// For each wait, not for the whole.
    timeout: Duration,
    /// Since it last made progress, and how much had come by then.
    waited: Duration,
    mark: usize,
    charge: Charge,
    /// As it came, perhaps compressed.
    pub received_bytes: usize,
    is_read: bool,
    kept: Option<Arc<String>>,
}

impl RequestBody {
    pub fn new(incoming: Incoming, timeout: Duration) -> Self {
        Self {
            incoming,
            timeout,
            waited: Duration::ZERO,
            mark: 0,
            charge: Charge::default(),
            received_bytes: 0,
            is_read: false,
            kept: None,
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
        self.kept = (text.len() <= LONGEST_KEPT).then(|| text.clone());
        Ok(text)
    }

    /// A query takes far more room once it is parsed than the values of a write do.
    pub fn charge_for_query(&mut self, text: &str) -> Result<()> {
        match text.len() > UNCOUNTED_BODY_BYTES {
            true => self.charge.resize(text.len() * QUERY_WEIGHT),
            false => Ok(()),
        }
    }

    /// What its head has announced and is yet to come.
    pub fn bytes_due(&self) -> u64 {
        self.incoming.size_hint().lower()
    }

    /// For a body that is passed on as it comes. `None` at its end.
    pub async fn next_piece(&mut self) -> Result<Option<Bytes>> {
        self.is_read = true;
        let started = Instant::now();
        let frame = timeout(self.timeout.saturating_sub(self.waited), self.incoming.frame()).await;
        let frame = frame.map_err(|_| {
            let timeout = humantime::format_duration(self.timeout);
            Error::new(
                Code::RequestTimeout,
                format!("No more of the body, or too little, came for {timeout}."),
            )
        })?;
        let frame = frame
            .transpose()
            .map_err(|error| Error::new(Code::BadBody, "The body is incomplete.").cause(error))?;
        let piece = frame.map(|frame| frame.into_data().unwrap_or_default());
        self.received_bytes += piece.as_ref().map_or(0, Bytes::len);
        self.waited += started.elapsed();
        if self.received_bytes <= UNCOUNTED_BODY_BYTES
            || self.received_bytes >= self.mark + LEAST_PROGRESS
        {
            (self.waited, self.mark) = (Duration::ZERO, self.received_bytes);
        }
        Ok(piece)
    }

    async fn bytes(&mut self, limit: usize) -> Result<Vec<u8>> {
        // Room that is never written to costs no memory, and growing would copy.
        let mut bytes = Vec::with_capacity(self.bytes_due().min(limit as u64) as usize);
        while self.bytes_due().saturating_add(bytes.len() as u64) <= limit as u64 {
            let Some(piece) = self.next_piece().await? else { return Ok(bytes) };
            self.charge.resize(bytes.len() + piece.len())?;
            bytes.extend_from_slice(&piece);
        }
        Err(Error::new(Code::BodyTooLarge, format!("The body is over {limit} bytes.")))
    }
}

pub fn planning<T>(body: &str, plan: impl FnOnce() -> T) -> T {
    if body.len() > QUICK_BYTES { tokio::task::block_in_place(plan) } else { plan() }
}
