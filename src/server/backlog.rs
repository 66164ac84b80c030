//! Bounds the large answers that wait in memory for slow clients. A streamed list needs no such care,
//! as it counts among the exports for as long as it waits.

use bytes::Bytes;

use crate::dialect::{BodyBudget, Response, Share};
use crate::engine::Content;
use crate::error::{Code, Error, Result};

/// So that slow clients cannot keep ordinary pages from others.
const UNCOUNTED_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Backlog(BodyBudget);

struct Counted {
    bytes: Bytes,
    _share: Share,
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Backlog {
    /// The answer counts until its last byte has left.
    pub fn admit(&self, mut response: Response, limit: usize) -> Result<Response> {
        if let Content::Whole(bytes) = response.body_mut()
            && bytes.len() > UNCOUNTED_BYTES
        {
            let mut share = self.0.share(limit);
            share.grow_to(bytes.len()).map_err(|_| {
                let detail = "The gateway has no room for another large answer just now.";
                Error::new(Code::Overloaded, detail)
            })?;
            *bytes = Bytes::from_owner(Counted { bytes: std::mem::take(bytes), _share: share });
        }
        Ok(response)
    }
}
