//! Runs a request with an idempotency key, or gives it the answer that the key has.

use std::sync::atomic::Ordering;

use bytes::Bytes;

use super::claim::{Claim, reused};
use super::shown::Shown;
use crate::database::{Transaction, contention};
use crate::engine::context::Context;
use crate::engine::serve::{Job, Reload, attempt};
use crate::engine::{Caller, Content, Engine, Session};
use crate::error::{Code, Error, Result};
use crate::sql::idempotency::{self, Record};

/// The job's own retries end before the COMMIT, which can conflict too.
const MAX_COMMITS: usize = 3;

/// A job whose answer can be kept, and given again.
pub trait Repeatable: Job {
    /// A digest of all that shapes the write. It reads what is left of the request.
    fn digest(&mut self) -> impl Future<Output = Result<[u8; 32]>> + Send;

    fn is_success(answer: &Self::Answer) -> bool;

    fn keep(answer: &Self::Answer) -> KeptAnswer;

    fn replay(kept: KeptAnswer) -> Self::Answer;
}

pub struct KeptAnswer {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    /// `None` if the body was too long to keep, or if the caller may no longer see it.
    pub body: Option<Bytes>,
}

struct Once<'a, J>(&'a mut J);

impl Engine {
    /// Like [`serve`](Self::serve), for a caller with credentials. The job writes at most once for each of that
    /// caller's keys.
    pub async fn serve_once<J: Repeatable>(
        &self,
        reload: &impl Reload,
        caller: Caller,
        key: String,
        job: &mut J,
    ) -> Result<J::Answer> {
        self.serve(reload, Caller { idempotency_key: Some(key), ..caller }, &mut Once(job)).await
    }
}

impl<J: Repeatable> Job for Once<'_, J> {
    type Answer = J::Answer;

    async fn attempt(&mut self, session: &Session) -> Result<J::Answer> {
        let claim = session
            .context
            .claim
            .as_deref()
            .ok_or_else(|| Error::new(Code::Internal, "An idempotency key needs a caller."))?;
        let outcome = self.write(session, claim).await;
        // A repeat can fail before it reaches its key, as when its role has lost a grant.
        let may_be_repeat = !claim.was_free.load(Ordering::Relaxed)
            && !session.has_committed()
            && match &outcome {
                Ok(answer) => !J::is_success(answer),
                Err(error) => error.status() < 500 || error.code == Code::OutOfService,
            };
        if may_be_repeat && let Some(kept) = self.find(session, claim).await? {
            return Ok(J::replay(kept));
        }
        match outcome {
            // The key has expired just now.
            Err(error) if error.code == Code::IdempotencyKeyReused => Err(contention()),
            Err(error) if error.code == Code::UnknownOutcome => Err(error.hint(
                "Send the request again with the same Idempotency-Key. It is stored only once.",
            )),
            outcome => outcome,
        }
    }

    fn can_start_again(&self) -> bool {
        self.0.can_start_again()
    }

    fn content(answer: &mut J::Answer) -> &mut Content {
        J::content(answer)
    }
}

impl<J: Repeatable> Once<'_, J> {
    async fn write(&mut self, session: &Session, claim: &Claim) -> Result<J::Answer> {
        let mut commits = 0;
        loop {
            let outcome = attempt(self.0, session).await;
            let Some(transaction) = claim.parked.lock().take() else { return outcome };
            let answer = outcome?;
            commits += 1;
            let kept = J::keep(&answer);
            match self.commit(&session.context, claim, transaction, kept).await {
                Err(error)
                    if error.code == Code::Contention
                        && commits < MAX_COMMITS
                        && self.0.can_start_again() => {}
                committed => return committed.map(|()| answer),
            }
        }
    }

    async fn commit(
        &mut self,
        context: &Context,
        claim: &Claim,
        mut transaction: Transaction,
        kept: KeptAnswer,
    ) -> Result<()> {
        let options = &context.options.write;
        let shown = serde_json::json!(*claim.shown.lock()).to_string();
        let record = Record {
            claims: &claim.claims,
            request: &self.0.digest().await?,
            status: kept.status.into(),
            headers: &serde_json::json!(kept.headers).to_string(),
            body: kept.body.as_deref().filter(|body| body.len() <= options.max_kept_bytes),
            shown: &shown,
        };
        transaction.query(&idempotency::keep(&claim.key, options.key_lifetime, &record)).await?;
        transaction.first_row().await?;
        context.commit_now(transaction).await
    }

    /// The transaction is the caller's, so a repeat passes the role switch and `database.pre_request`.
    async fn find(&mut self, session: &Session, claim: &Claim) -> Result<Option<KeptAnswer>> {
        let unreadable = |error: serde_json::Error| {
            Error::new(Code::Internal, "The kept answer cannot be read.").cause(error)
        };
        let mut transaction = session.context.database.begin_snapshot().await?;
        transaction.query(&idempotency::find(&claim.key)).await?;
        let Some(row) = transaction.first_row().await? else { return Ok(None) };
        if row.get::<&str>(0)? != claim.claims {
            return Err(Error::new(Code::IdempotencyClaimsChanged, "The idempotency key has been used by this caller with other claims, so nothing is written or shown.")
                .hint("Read the data to find out what the first request did."));
        }
        let shown: Shown = serde_json::from_str(row.get(5)?).map_err(unreadable)?;
        let is_readable =
            shown.is_readable(session.context.planner(session.catalog()), &mut transaction).await?;
        // No connection is held while the rest of a body comes.
        drop(transaction);
        if row.get::<&[u8]>(1)? != self.0.digest().await? {
            return Err(reused());
        }
        Ok(Some(KeptAnswer {
            status: row.get::<i32>(2)?.try_into().unwrap_or_default(),
            headers: serde_json::from_str(row.get(3)?).map_err(unreadable)?,
            body: if is_readable {
                row.get::<Option<&[u8]>>(4)?.map(Bytes::copy_from_slice)
            } else {
                None
            },
        }))
    }
}
