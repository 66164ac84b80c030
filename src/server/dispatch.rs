//! Has the engine run a dialect's handling of one HTTP request.

use std::sync::Arc;

use http::{HeaderMap, HeaderValue};

use crate::database::{Identity, Usage};
use crate::dialect::Mounted;
use crate::dialect::kit::{
    Labels, PREFERENCE_APPLIED, Preferences, Request, RequestBody, Response,
};
use crate::engine::{Caller, Content, Job, Session};
use crate::error::Result;

/// The preferences that hold in every dialect.
const COMMON_PREFERENCES: [(&str, &str); 3] =
    [("read", "primary"), ("tx", "rollback"), ("handling", "strict")];

pub struct HttpJob<'a> {
    pub dialect: Mounted<'a>,
    pub request: &'a Request<'a>,
    pub body: RequestBody,
    pub labels: &'a mut Labels,
}

impl Job for HttpJob<'_> {
    type Answer = Response;

    async fn attempt(&mut self, session: &Session) -> Result<Response> {
        self.body.charge_to(session.body_memory());
        self.dialect.serve(session, self.request, &mut self.body, self.labels).await
    }

    fn can_start_again(&self) -> bool {
        self.body.can_be_read_again()
    }

    fn content(response: &mut Response) -> &mut Content {
        response.body_mut()
    }
}

/// Applies the `Prefer` header to a caller. Also returns the preferences that have been applied.
pub fn caller_of(
    identity: Option<Arc<Identity>>,
    headers: &HeaderMap,
    usage: Arc<Usage>,
) -> Result<(Caller, Vec<String>)> {
    let preferences = Preferences::of(headers);
    if preferences.is_strict() {
        preferences.check()?;
    }
    let applied = COMMON_PREFERENCES.iter().filter(|(name, value)| preferences.is(name, value));
    let reads_primary = preferences.is("read", "primary");
    let caller = Caller { identity, reads_primary, writes: preferences.writes(), usage };
    Ok((caller, applied.map(|(name, value)| format!("{name}={value}")).collect()))
}

/// Joins the preferences with those that the dialect has applied, because many clients read only
/// the first `Preference-Applied` line.
pub fn add_applied(headers: &mut HeaderMap, mut applied: Vec<String>) {
    if applied.is_empty() {
        return;
    }
    let own = headers.get(PREFERENCE_APPLIED).and_then(|line| line.to_str().ok());
    applied.splice(0..0, own.map(str::to_owned));
    if let Ok(line) = HeaderValue::try_from(applied.join(", ")) {
        headers.insert(PREFERENCE_APPLIED, line);
    }
}
