//! Reads a list, whose count and next page must be known before its rows are sent.
//!
//! Most lists are short, so the first rows are buffered. They show whether a page follows, and often
//! give the count. A list that outgrows the buffer is counted first and then streamed from its start,
//! all in one snapshot.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::answer_buffer::AnswerBuffer;
use super::context::Context;
use super::count::{Count, Counter, count_in};
use super::first_page::{self, Buffered, Page};
use super::next::after_row;
use super::next::{Next, look_ahead};
use super::page;
use super::parent::parent_is_absent;
use super::stream::RowWriter;
use super::{Chunks, Content};
use crate::database::{ExportPermit, Transaction};
use crate::error::Result;
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::{ReadPlan, Selection};
use crate::sql::{self, Window};
use crate::value::Row;

/// The start of a streamed list is buffered, so that an early failure still gets its status.
pub const FIRST_CHUNK_BYTES: usize = 16 << 10;
/// How long that start then waits for the rest of a short list, which can have an ETag only if it goes out whole.
const MAX_HOLDING_TIME: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
pub struct Options {
    pub count: CountMode,
    /// The rows will not be sent, so a long list need not be started.
    pub is_head: bool,
}

pub struct Listing {
    /// How many rows the page has. For a list that is streamed or omitted, only a relational operation finds that out.
    pub rows: Option<i64>,
    pub count: Option<Count>,
    /// `None` if no rows follow this page.
    pub next: Option<Next>,
    pub content: Content,
}

/// One read of a list, which may have to begin its transaction again.
struct Reader<'a> {
    plan: &'a Arc<ReadPlan>,
    options: Options,
    transaction: Transaction,
    counter: Option<Counter<'a>>,
}

/// `None` if the plan's parent is absent.
pub async fn stream(
    context: &Context,
    plan: &Arc<ReadPlan>,
    mut encoder: Box<dyn Encoder>,
    options: Options,
) -> Result<Option<Listing>> {
    let database = &context.database;
    let mut reader = Reader::begin(context, plan, options).await?;
    if let Some(counter) = &reader.counter
        && counter.expects_to_reuse()
        && first_page::fits(&plan.selection)
    {
        let page = page::with_remembered_count(
            &mut reader.transaction,
            plan,
            &mut *encoder,
            counter,
            options.count,
        );
        if let Some(page) = page.await? {
            return Ok(Some(page.into()));
        }
        if reader.transaction.has_rows() {
            drop(reader);
            reader = Reader::begin(context, plan, options).await?;
        }
    }
    if let Some(counter) = &reader.counter {
        counter.prepare(&mut reader.transaction);
    }

    // A short list must not wait behind exports, so with no permit to spare every list is buffered first.
    let needs_only_rows = options.count == CountMode::None && plan.parent.is_none();
    if needs_only_rows
        && !database.has_request_context()
        && plan.selection.limit.is_none()
        && plan.selection.projection.table.is_none()
        && !options.is_head
        && let Some(permit) = database.try_export_permit()
    {
        return reader.long_list(encoder, Some(permit), 0, false).await.map(Some);
    }
    let (seen, is_still_running) =
        match first_page::buffer(&mut reader.transaction, plan, &mut *encoder, needs_only_rows)
            .await?
        {
            Buffered::TooLong { seen, is_still_running } => (seen, is_still_running),
            Buffered::Whole(page) => {
                let Reader { mut transaction, counter, .. } = reader;
                let counted =
                    page::counted(&mut transaction, plan, page, counter, options.count).await?;
                return Ok(counted.map(Listing::from));
            }
        };

    let mut permit = if options.is_head { None } else { database.try_export_permit() };
    let must_wait = permit.is_none() && !options.is_head;
    let must_begin_again = is_still_running || must_wait;
    if must_begin_again {
        drop(reader);
        if must_wait {
            permit = Some(database.acquire_export_permit().await?);
        }
        reader = Reader::begin(context, plan, options).await?;
    }
    reader.long_list(encoder, permit, seen, must_begin_again).await.map(Some)
}

/// Reads a list inside a shared transaction. The whole list is buffered, because other statements
/// may follow.
pub async fn whole(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    mut shown: AnswerBuffer<'_>,
    mode: CountMode,
) -> Result<Option<Listing>> {
    if parent_is_absent(transaction, plan, 0).await? {
        return Ok(None);
    }
    let count = count_in(transaction, plan, None, mode, 0).await?;
    let next = match plan.selection.limit {
        Some(0) => None,
        _ => look_ahead(transaction, plan, count).await?,
    };
    shown.encoder.expect_more(next.is_some());
    transaction.query(&sql::rows(plan, Window::of(&plan.selection))).await?;
    while let Some(row) = transaction.next_row().await? {
        shown.add(&row)?;
    }
    Ok(Some(Listing {
        rows: Some(shown.rows as i64),
        count,
        next,
        content: Content::Whole(shown.finish()?.into()),
    }))
}

/// Reads a list whose reading writes. It runs as one statement, which asks for no row beyond the page. So
/// a full page is taken to have a next one, and the count is exact only on the last page.
pub async fn once(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    mut shown: AnswerBuffer<'_>,
    mode: CountMode,
) -> Result<Option<Listing>> {
    let selection = &plan.selection;
    transaction.query(&sql::rows(plan, Window::of(selection))).await?;
    let (mut rows, mut next) = (0, None);
    while let Some(row) = transaction.next_row().await? {
        shown.add(&row)?;
        rows += 1;
        if selection.limit == Some(rows) {
            next = Some(after_row(plan, &row, rows)?);
        }
    }
    if parent_is_absent(transaction, plan, rows).await? {
        return Ok(None);
    }
    shown.encoder.expect_more(next.is_some());
    let page = Page { bytes: shown.finish()?, rows, next };
    let count = page.exact_count(plan).unwrap_or(Count::Estimated(page.min_count(plan)));
    Ok(Some((page, (mode != CountMode::None).then_some(count)).into()))
}

impl<'a> Reader<'a> {
    async fn begin(
        context: &'a Context,
        plan: &'a Arc<ReadPlan>,
        options: Options,
    ) -> Result<Self> {
        let transaction = context.database.begin_read().await?;
        let counter = context.counter(&transaction, plan, options.count);
        Ok(Self { plan, options, transaction, counter })
    }

    /// Counts the list, and then streams it. With no `permit`, the rows are not read. `seen` rows
    /// are known to follow the offset.
    async fn long_list(
        mut self,
        mut encoder: Box<dyn Encoder>,
        permit: Option<ExportPermit>,
        seen: i64,
        is_begun_again: bool,
    ) -> Result<Listing> {
        let (count, next) = self.count_and_look_ahead(seen).await?;
        let expected = self.rows_of_page(count).await?;
        let Some(permit) = permit else {
            return Ok(Listing { rows: expected, count, next, content: Content::Omitted });
        };
        let Self { plan, mut transaction, .. } = self;
        if is_begun_again && transaction.has_begun() {
            // A stream cannot be taken back, so what its expansions read is opened and verified first.
            transaction.query(&sql::rows(plan, Window { limit: Some(0), offset: 0 })).await?;
        }
        let selection = &plan.selection;
        transaction.query_last(&sql::rows(plan, Window::of(selection))).await?;
        let mut start = Vec::new();
        encoder.begin(selection, &mut start);
        encoder.expect_more(next.is_some());
        let (mut rows, mut held_until) = (0, None);
        loop {
            let row = match held_until {
                None => transaction.next_row().await?,
                Some(time) => match timeout_at(time, transaction.next_row()).await {
                    Ok(row) => row?,
                    Err(_) => break,
                },
            };
            let Some(row) = row else {
                encoder.end(selection, &mut start)?;
                return Ok(Listing {
                    rows: Some(rows),
                    count,
                    next,
                    content: Content::Whole(start.into()),
                });
            };
            encoder.row(selection, &row, &mut start)?;
            rows += 1;
            if start.len() < FIRST_CHUNK_BYTES {
                continue;
            }
            if seen > 0 || rows > first_page::MAX_ROWS || start.len() > first_page::MAX_BYTES {
                break;
            }
            transaction.renew_deadline();
            held_until.get_or_insert_with(|| Instant::now() + MAX_HOLDING_TIME);
        }
        let writer = ListWriter { plan: plan.clone(), encoder };
        let chunks = Chunks::new(start, transaction, permit, Box::new(writer));
        Ok(Listing { rows: expected, count, next, content: Content::Streamed(Box::new(chunks)) })
    }

    async fn rows_of_page(&mut self, count: Option<Count>) -> Result<Option<i64>> {
        let Selection { limit, offset, projection, .. } = &self.plan.selection;
        let end = limit.map(|limit| limit.saturating_add(*offset));
        let matching = match count {
            _ if projection.table.is_none() => return Ok(None),
            Some(Count::Exact(count)) => count,
            _ => self.transaction.scalar(&sql::count(self.plan, end)).await?,
        };
        Ok(Some((matching.min(end.unwrap_or(i64::MAX)) - offset).max(0)))
    }

    async fn count_and_look_ahead(&mut self, seen: i64) -> Result<(Option<Count>, Option<Next>)> {
        let plan = self.plan;
        let selection = &plan.selection;
        let mut counter = self.counter.take();
        if let Some(counter) = &mut counter {
            // The server may end an idle transaction, and the list's rows have yet to be read in
            // this one.
            counter.may_wait = false;
        }
        let at_least = selection.offset.saturating_add(seen);
        let mut count =
            count_in(&mut self.transaction, plan, counter, self.options.count, at_least).await?;
        let next = look_ahead(&mut self.transaction, plan, count).await?;
        // A count from some seconds ago must agree with whether a page follows.
        if self.options.count == CountMode::Recent
            && plan.keyset.is_none()
            && let Some(limit) = selection.limit
        {
            let end = selection.offset.saturating_add(limit);
            let (at_least, at_most) =
                if next.is_some() { (end + 1, i64::MAX) } else { (at_least, end) };
            count = count.map(|count| count.within(at_least, at_most));
        }
        Ok((count, next))
    }
}

impl From<(Page, Option<Count>)> for Listing {
    fn from((page, count): (Page, Option<Count>)) -> Self {
        Self {
            rows: Some(page.rows),
            count,
            next: page.next,
            content: Content::Whole(page.bytes.into()),
        }
    }
}

pub struct ListWriter {
    pub plan: Arc<ReadPlan>,
    pub encoder: Box<dyn Encoder>,
}

impl RowWriter for ListWriter {
    fn row(&mut self, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        self.encoder.row(&self.plan.selection, row, out)
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.encoder.end(&self.plan.selection, out)
    }
}
