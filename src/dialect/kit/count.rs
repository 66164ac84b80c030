//! The headers that tell how a list was counted, in every dialect that counts.

use http::{HeaderMap, HeaderName, HeaderValue};

use super::PREFERENCE_APPLIED;
use crate::engine::Count;
use crate::operation::CountMode;

const IS_ESTIMATED: HeaderName = HeaderName::from_static("x-dservice-list-count-estimated");

pub fn mark_estimate(count: Option<Count>, headers: &mut HeaderMap) {
    if let Some(Count::Estimated(_)) = count {
        headers.insert(IS_ESTIMATED, HeaderValue::from_static("true"));
    }
}

pub fn acknowledge(preferred: Option<CountMode>, headers: &mut HeaderMap) {
    if let Some(mode) = preferred
        && let Ok(applied) = HeaderValue::try_from(format!("count={}", mode.name()))
    {
        headers.insert(PREFERENCE_APPLIED, applied);
    }
}
