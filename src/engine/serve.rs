//! One request, from the caller to the answer.

use std::sync::Arc;

use bytes::Bytes;

use super::context::Context;
use super::notes::Notes;
use super::retry::{Retries, Retry};
use super::{Caller, Content, Engine, Session};
use crate::database::{ReadRouting, RequestScope};
use crate::error::{Code, Error, Result};

/// What a caller wants done. A job parses its request against the session's catalog, so after a
/// migration the engine starts the job again.
pub trait Job: Send {
    type Answer: Send;

    fn attempt(&mut self, session: &Session) -> impl Future<Output = Result<Self::Answer>> + Send;

    /// Changes a successful answer as the database's code and the definitions ask.
    fn amend(&mut self, _answer: &mut Self::Answer, _notes: Notes) {}

    /// False once the job has used up its input, such as a body that was too long to keep.
    fn can_start_again(&self) -> bool;

    /// The part of an answer that counts against the memory for answers until it has been sent.
    fn content(answer: &mut Self::Answer) -> &mut Content;
}

/// Gives a request the engine of a later reload.
pub trait Reload: Sync {
    /// Waits a short time for a catalog that has followed a migration.
    fn catch_up(&self) -> impl Future<Output = Arc<Engine>> + Send;

    /// `None` unless the database has a newer catalog than `seen`.
    fn newer_than(&self, seen: &Engine) -> impl Future<Output = Option<Arc<Engine>>> + Send;
}

impl Engine {
    /// Runs a job as the caller, and runs it again after a transient failure. Nothing is sent until
    /// there is an answer, so the client does not see a retry.
    pub async fn serve<J: Job>(
        &self,
        reload: &impl Reload,
        caller: Caller,
        job: &mut J,
    ) -> Result<J::Answer> {
        let mut scope = self.scope_of(&caller);
        let mut retries = Retries::default();
        let mut reloaded: Option<Arc<Self>> = None;
        loop {
            let engine = reloaded.as_deref().unwrap_or(self);
            let error = match engine.session(scope.clone(), &caller).await {
                Err(error) => error,
                Ok(session) => match attempt(job, &session).await {
                    Ok(answer) => return charge_answer::<J>(answer, &scope),
                    // To run the job again would store its writes twice.
                    Err(error) if session.has_committed() => return Err(censored(error, &session)),
                    Err(error) => censored(error, &session),
                },
            };
            if !job.can_start_again() {
                return Err(error);
            }
            // The lock on the totals must be released before the `match` waits or locks them again.
            let retry = retries.after(&error, &scope.usage.totals());
            match retry {
                Some(Retry::WithNewCatalog) => reloaded = Some(reload.catch_up().await),
                Some(Retry::IfCatalogIsStale) => {
                    reloaded = Some(reload.newer_than(engine).await.ok_or(error)?)
                }
                Some(Retry::OnNewConnection) => scope.usage.totals().has_reconnected = true,
                None => return Err(error),
            }
            // A replica may have caused the failure, by being down or behind the migration.
            if matches!(scope.reads, ReadRouting::Anywhere | ReadRouting::On(_)) {
                scope.reads = ReadRouting::NotOnReplicas;
            }
        }
    }

    fn scope_of(&self, caller: &Caller) -> RequestScope {
        let reads = match caller.live.and_then(|live| live.server) {
            _ if caller.reads_primary => ReadRouting::Current,
            Some(server) => ReadRouting::On(server),
            None => ReadRouting::Anywhere,
        };
        let memory =
            self.budgets.for_request(self.options.all_bodies_bytes, self.options.all_answers_bytes);
        RequestScope {
            identity: caller.identity.clone(),
            reads,
            writes: caller.writes.clone(),
            rules: None,
            usage: caller.usage.clone(),
            memory,
        }
    }
}

/// No answer and no refusal goes round `database.pre_request`, not even one that needs only the catalog.
pub(super) async fn attempt<J: Job>(job: &mut J, session: &Session) -> Result<J::Answer> {
    let outcome = job.attempt(session).await;
    let Context { database, notes, .. } = &*session.context;
    if !outcome
        .as_ref()
        .is_err_and(|error| error.status() >= 500 && error.code != Code::OutOfService)
    {
        database.run_pre_request_if_due().await?;
    }
    let mut answer = outcome?;
    let mut notes = std::mem::take(&mut *notes.lock());
    if let Some(rules) = database.rules() {
        notes.response = rules.take_response();
    }
    job.amend(&mut answer, notes);
    Ok(answer)
}

/// A dialect can pass on only those of the database's words that show nothing hidden.
fn censored(mut error: Error, session: &Session) -> Error {
    match (&mut error.server, &session.catalog().relational) {
        (Some(said), Some(catalog)) => catalog.censor(said),
        _ => error.server = None,
    }
    error
}

/// Releases the memory that the request has been charged for, and charges only its answer.
fn charge_answer<J: Job>(mut answer: J::Answer, scope: &RequestScope) -> Result<J::Answer> {
    let may_be_stored = scope.usage.totals().has_sent_commit;
    match J::content(&mut answer) {
        Content::Whole(bytes) => {
            *bytes = scope.memory.settle(std::mem::take(bytes), may_be_stored)?
        }
        _ => {
            scope.memory.settle(Bytes::new(), may_be_stored)?;
        }
    }
    Ok(answer)
}
