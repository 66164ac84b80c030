//! What the engine guarantees against a job that misbehaves, on a real PostgreSQL and with no HTTP.

use std::sync::{Arc, LazyLock};

use super::{Caller, Content, Engine, Job, Reload, Session};
use crate::config::{Flags, Sources};
use crate::embedded::Postgres;
use crate::error::{Code, Error, Result};
use crate::format::read::{Document, Syntax};
use crate::operation::{
    Address, BodyOptions, Change, Intent, Operation, Preconditions, Query, ReadBack, Write,
};
use crate::reload::{Inputs, Loaded};

static POSTGRES: LazyLock<Postgres> = LazyLock::new(|| Postgres::start().unwrap());

struct Script<F>(F);

/// The catalog never changes, so every retry meets the same engine.
struct Unchanging(Arc<Engine>);

impl<F: Fn(Session) -> T + Send, T: Future<Output = Result<()>> + Send> Job for Script<F> {
    type Answer = Content;

    async fn attempt(&mut self, session: &Session) -> Result<Content> {
        (self.0)(session.clone()).await.map(|()| Content::Omitted)
    }

    fn can_start_again(&self) -> bool {
        true
    }

    fn content(answer: &mut Content) -> &mut Content {
        answer
    }
}

impl Reload for Unchanging {
    async fn catch_up(&self) -> Arc<Engine> {
        self.0.clone()
    }

    async fn newer_than(&self, _: &Engine) -> Option<Arc<Engine>> {
        None
    }
}

/// Runs a job on a new table `note`, asserts which ids the table then has, and gives the job's error.
async fn run<T: Future<Output = Result<()>> + Send>(
    database: &str,
    stored: &str,
    job: impl Fn(Session) -> T + Send,
) -> Option<Code> {
    POSTGRES.run_script("postgres", &format!("create database {database}")).unwrap();
    POSTGRES.run_script(database, "create table note (id int)").unwrap();
    let flags = Flags {
        database_url: Some(POSTGRES.url(database)),
        allows_writes: true,
        ..Flags::default()
    };
    let mut inputs = Inputs::new(Sources::without_file(flags), Some(Vec::new()));
    let settings = inputs.settings().unwrap();
    let engine = Loaded::new(inputs, settings).await.unwrap().snapshot.engine.clone();
    let outcome =
        engine.serve(&Unchanging(engine.clone()), Caller::default(), &mut Script(job)).await;
    let check =
        format!("do $$ begin assert array(select id from note order by id) = '{stored}'; end $$");
    POSTGRES.run_script(database, &check).unwrap();
    outcome.err().map(|error| error.code)
}

async fn insert(session: &Session, json: &str, max_affected: Option<u64>) -> Result<()> {
    let entities = Document::new(Syntax::Json, json, 8)?;
    let plan = {
        let change = Change::Save {
            intent: Intent::Create,
            entities: &entities,
            options: BodyOptions::default(),
        };
        let preconditions = Preconditions { max_affected, ..Preconditions::default() };
        let write = Write { change, preconditions, read_back: ReadBack::Nothing };
        session.plan(Operation::new(
            Address::Set { set: "note".into() },
            Query::default(),
            write,
        ))?
    };
    session.run(&plan, None).await.map(drop)
}

#[tokio::test(flavor = "multi_thread")]
async fn the_operations_of_a_transaction_are_committed_together() {
    let both = |session: Session| async move {
        insert(&session, r#"{"id": 1}"#, None).await?;
        insert(&session, r#"{"id": 2}"#, None).await
    };
    let job = |session: Session| async move { session.transaction(true, both).await };
    assert_eq!(run("together", "{1,2}", job).await, None);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_transaction_that_ignores_a_failed_write_stores_nothing() {
    // The database has taken both rows by the time that the gateway finds them too many.
    let ignoring = |session: Session| async move {
        let refusal = insert(&session, r#"[{"id": 1}, {"id": 2}]"#, Some(1)).await.unwrap_err();
        assert_eq!(refusal.code, Code::TooManyRows);
        Ok(())
    };
    let job = |session: Session| async move { session.transaction(true, ignoring).await };
    assert_eq!(run("ignored", "{}", job).await, Some(Code::Internal));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_session_that_outlives_its_transaction_cannot_write() {
    let job = |session: Session| async move {
        let escaped = session.transaction(true, |inner| async { Ok(inner) }).await?;
        insert(&escaped, r#"{"id": 1}"#, None).await
    };
    assert_eq!(run("escaped", "{}", job).await, Some(Code::Internal));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_that_fails_after_its_commit_is_not_run_again() {
    let job = |session: Session| async move {
        insert(&session, r#"{"id": 1}"#, None).await?;
        Err(Error::new(Code::SchemaChanged, "A read after the write has met a migration."))
    };
    assert_eq!(run("committed", "{1}", job).await, Some(Code::SchemaChanged));
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_can_be_committed_beside_a_transaction() {
    let job = |outer: Session| async move {
        outer.transaction(true, |_| insert(&outer, r#"{"id": 1}"#, None)).await
    };
    assert_eq!(run("beside", "{}", job).await, Some(Code::Internal));
}
