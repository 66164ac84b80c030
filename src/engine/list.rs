//! Reads a list, whose count and next link must be known before its rows are sent.
//!
//! Most lists are small, so each gets a trial: its rows are held back, and tell what
//! follows them and often the count. A list that outgrows the trial is measured first
//! and then streamed from its start, all in one snapshot.

use super::count::{Count, count_in, measure};
use super::next::{Next, look_ahead};
use super::page::{self, Page};
use super::stream::Feed;
use super::trial::{self, Trial};
use super::{Chunks, Content, Engine, Shown, parent_is_absent};
use crate::database::{ExportPass, Transaction};
use crate::error::Result;
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::{ReadPlan, Selection};
use crate::sql::{self, Window};
use crate::value::Row;

/// Held back from a streamed list, so that an early failure still gets its status.
const FIRST_CHUNK_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug)]
pub struct ListOptions {
    pub count: CountMode,
    /// The rows will not be sent, so a long list need not be started.
    pub is_head: bool,
}

pub struct Listing {
    pub count: Option<Count>,
    /// `None` if no rows follow this page.
    pub next: Option<Next>,
    pub content: Content,
}

/// A list as far as it is read before the headers go out.
pub struct Opened {
    count: Option<Count>,
    next: Option<Next>,
    start: Option<Vec<u8>>,
    rest: Option<(Transaction, ExportPass)>,
}

pub async fn open(
    engine: &Engine,
    plan: &ReadPlan,
    encoder: &mut dyn Encoder,
    options: ListOptions,
) -> Result<Option<Opened>> {
    let (database, selection) = (&engine.database, &plan.selection);
    let mut transaction = database.begin_read().await?;
    let mut counter = engine.counter(&transaction, plan, options.count);
    if let Some(remembered) = &counter
        && remembered.expects_to_reuse()
        && trial::can_hold(selection)
    {
        if let Some(page) =
            page::with_remembered_count(&mut transaction, plan, encoder, remembered, options.count)
                .await?
        {
            return Ok(Some(Opened::of_page(page)));
        } else if transaction.has_rows() {
            drop(transaction);
            transaction = database.begin_read().await?;
            counter = engine.counter(&transaction, plan, options.count);
        }
    }
    counter.iter().for_each(|counter| counter.prepare(&mut transaction));
    let needs_more_than_rows = options.count != CountMode::None || plan.parent.is_some();
    let needs_trial = needs_more_than_rows || selection.limit.is_some() || options.is_head;
    let mut pass = if needs_trial { None } else { database.spare_export_pass() };
    let (mut seen, mut is_begun_again) = (0, false);
    // A short list must not wait behind exports, so with no pass to spare every list is tried.
    if pass.is_none() {
        let is_abandoned;
        (seen, is_abandoned) =
            match trial::run(&mut transaction, plan, encoder, !needs_more_than_rows).await? {
                Trial::Held(page) => {
                    let counted =
                        page::counted(&mut transaction, plan, page, counter, options.count).await?;
                    return Ok(counted.map(Opened::of_page));
                }
                Trial::Outgrown(seen) => (seen, false),
                Trial::Abandoned(seen) => (seen, true),
            };
        pass = if options.is_head { None } else { database.spare_export_pass() };
        let must_wait = pass.is_none() && !options.is_head;
        is_begun_again = is_abandoned || must_wait;
        if is_begun_again {
            drop(transaction);
            if must_wait {
                pass = Some(database.export_pass().await?);
            }
            transaction = database.begin_read().await?;
            counter = engine.counter(&transaction, plan, options.count);
        }
    }

    // The server may end a transaction that is idle, and this one has its rows yet to read.
    counter.iter_mut().for_each(|counter| counter.may_wait = false);
    let at_least = selection.offset.saturating_add(seen);
    let mut count = count_in(&mut transaction, plan, counter, options.count, at_least).await?;
    let next = look_ahead(&mut transaction, plan, count).await?;
    if let (CountMode::Recent, Some(limit), None) = (options.count, selection.limit, &plan.keyset) {
        let end = selection.offset.saturating_add(limit);
        let (at_least, at_most) =
            if next.is_some() { (end + 1, i64::MAX) } else { (at_least, end) };
        count = count.map(|count| count.within(at_least, at_most));
    }
    let Some(pass) = pass else {
        return Ok(Some(Opened { count, next, start: None, rest: None }));
    };
    if is_begun_again && transaction.has_begun() {
        // A stream cannot be taken back, so what its expansions read is opened and verified first.
        transaction.query(&sql::rows(plan, Window { limit: Some(0), offset: 0 })).await?;
    }
    transaction.query_last(&sql::rows(plan, Window::of(selection))).await?;
    let mut start = Vec::new();
    encoder.begin(selection, &mut start);
    encoder.expect_more(next.is_some());
    while let Some(row) = transaction.next_row().await? {
        encoder.row(selection, &row, &mut start)?;
        if start.len() >= FIRST_CHUNK_BYTES {
            return Ok(Some(Opened {
                count,
                next,
                start: Some(start),
                rest: Some((transaction, pass)),
            }));
        }
    }
    encoder.end(selection, &mut start);
    Ok(Some(Opened { count, next, start: Some(start), rest: None }))
}

/// A list that is read between writes, and so is held back whole.
pub async fn whole(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    mut shown: Shown<'_>,
    mode: CountMode,
) -> Result<Option<Listing>> {
    if parent_is_absent(transaction, plan, 0).await? {
        return Ok(None);
    }
    let count = measure(transaction, plan, mode, 0).await?;
    let next = match plan.selection.limit {
        Some(0) => None,
        _ => look_ahead(transaction, plan, count).await?,
    };
    shown.encoder.expect_more(next.is_some());
    transaction.query(&sql::rows(plan, Window::of(&plan.selection))).await?;
    while let Some(row) = transaction.next_row().await? {
        shown.add(&row)?;
    }
    Ok(Some(Listing { count, next, content: Content::Whole(shown.finish().into()) }))
}

impl Opened {
    fn of_page((page, count): (Page, Option<Count>)) -> Self {
        Self { count, next: page.next, start: Some(page.bytes), rest: None }
    }

    pub fn into_listing(self, plan: ReadPlan, encoder: Box<dyn Encoder>) -> Listing {
        let content = match (self.start, self.rest) {
            (None, _) => Content::Omitted,
            (Some(whole), None) => Content::Whole(whole.into()),
            (Some(start), Some(rest)) => Content::Streamed(Box::new(Chunks::new(
                start,
                rest,
                Box::new((plan.selection, encoder)),
            ))),
        };
        Listing { count: self.count, next: self.next, content }
    }
}

impl Feed for (Selection, Box<dyn Encoder>) {
    fn row(&mut self, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        self.1.row(&self.0, row, out)
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.1.end(&self.0, out);
        Ok(())
    }
}
