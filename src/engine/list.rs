//! Reads a list, whose count and next link must be known before its rows are sent.
//!
//! Most lists are small, so each gets a trial: its rows are held back, and tell what
//! follows them and often the count. A list that outgrows the trial is measured first
//! and then streamed from its start, all in one snapshot.

use bytes::Bytes;

use super::count::{Count, measure};
use super::{Chunks, parent_is_absent};
use crate::database::{Database, ReadTransaction};
use crate::error::Result;
use crate::format::ListEncoder;
use crate::operation::CountMode;
use crate::plan::ReadPlan;
use crate::sql;

const TRIAL_ROWS: i64 = 1_000;
const TRIAL_BYTES: usize = 1 << 20;
/// Past this, a new connection costs less than reading a failed trial to its end.
const DISCARD_BYTES: usize = 4 << 20;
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
    /// Whether rows follow this page.
    pub has_more: bool,
    pub content: Content,
}

pub enum Content {
    Whole(Bytes),
    Streamed(Box<Chunks>),
    /// Of unknown length, and not wanted.
    Omitted,
}

/// A list as far as it is read before the headers go out.
pub struct Opened {
    count: Option<Count>,
    has_more: bool,
    start: Option<Vec<u8>>,
    rest: Option<ReadTransaction>,
}

struct Page {
    bytes: Vec<u8>,
    rows: i64,
    has_more: bool,
}

enum Trial {
    Held(Page),
    /// At least this many rows follow the offset.
    Outgrown(i64),
    /// The same, and the statement is still running.
    Abandoned(i64),
}

pub async fn open(
    database: &Database,
    plan: &ReadPlan,
    encoder: &mut dyn ListEncoder,
    options: ListOptions,
) -> Result<Option<Opened>> {
    let mut transaction = database.begin_read().await?;
    let needs_more_than_rows = options.count != CountMode::None || plan.parent.is_some();
    let seen = if needs_more_than_rows || plan.limit.is_some() {
        match trial(&mut transaction, plan, encoder, !needs_more_than_rows).await? {
            Trial::Held(page) => return held(transaction, plan, page, options.count).await,
            Trial::Outgrown(seen) => seen,
            Trial::Abandoned(seen) => {
                drop(transaction);
                transaction = database.begin_read().await?;
                seen
            }
        }
    } else {
        0
    };

    let count =
        measure(&mut transaction, plan, options.count, plan.offset.saturating_add(seen)).await?;
    let has_more = match (plan.limit.map(|limit| plan.offset.saturating_add(limit)), count) {
        (None, _) => false,
        (Some(end), Some(Count::Exact(count))) => count > end,
        (Some(end), _) => transaction.scalar(&sql::row_exists_at(plan, end)).await?,
    };
    if options.is_head && seen > 0 {
        return Ok(Some(Opened { count, has_more, start: None, rest: None }));
    }
    transaction.query_last(&sql::rows(plan, plan.limit, plan.offset)).await?;
    let mut start = Vec::new();
    encoder.begin(&plan.selection, &mut start);
    while let Some(row) = transaction.next_row().await? {
        encoder.row(&plan.selection, &row, &mut start)?;
        if start.len() >= FIRST_CHUNK_BYTES {
            return Ok(Some(Opened {
                count,
                has_more,
                start: Some(start),
                rest: Some(transaction),
            }));
        }
    }
    encoder.end(&mut start);
    Ok(Some(Opened { count, has_more, start: Some(start), rest: None }))
}

async fn trial(
    transaction: &mut ReadTransaction,
    plan: &ReadPlan,
    encoder: &mut dyn ListEncoder,
    is_last: bool,
) -> Result<Trial> {
    let wanted = plan.limit.map_or(TRIAL_ROWS, |limit| limit.min(TRIAL_ROWS));
    let (mut bytes, mut seen, mut discarded) = (Vec::new(), 0, 0);
    encoder.begin(&plan.selection, &mut bytes);
    if wanted > 0 {
        let statement = sql::rows(plan, Some(wanted + 1), plan.offset);
        match is_last {
            true => transaction.query_last(&statement).await?,
            false => transaction.query(&statement).await?,
        }
    }
    let mut kept = 0;
    while let Some(row) = transaction.next_row().await? {
        seen += 1;
        if seen <= wanted && bytes.len() <= TRIAL_BYTES {
            encoder.row(&plan.selection, &row, &mut bytes)?;
            kept += 1;
        } else if seen <= wanted {
            discarded += row.raw_size_bytes();
            if discarded > DISCARD_BYTES {
                return Ok(Trial::Abandoned(seen));
            }
        }
    }
    if kept < seen && plan.limit != Some(kept) {
        return Ok(Trial::Outgrown(seen));
    }
    encoder.end(&mut bytes);
    Ok(Trial::Held(Page { bytes, rows: kept, has_more: kept < seen }))
}

async fn held(
    mut transaction: ReadTransaction,
    plan: &ReadPlan,
    Page { bytes, rows, has_more }: Page,
    mode: CountMode,
) -> Result<Option<Opened>> {
    if rows == 0 && parent_is_absent(&mut transaction, plan).await? {
        return Ok(None);
    }
    // An empty page may lie anywhere past the end.
    let end = if rows > 0 { plan.offset.saturating_add(rows) } else { 0 };
    let shows_end = !has_more && plan.limit != Some(0) && (rows > 0 || plan.offset == 0);
    let count = match mode {
        CountMode::None => None,
        _ if shows_end => Some(Count::Exact(end)),
        _ => measure(&mut transaction, plan, mode, end + i64::from(has_more)).await?,
    };
    Ok(Some(Opened { count, has_more, start: Some(bytes), rest: None }))
}

impl Opened {
    pub fn into_listing(self, plan: ReadPlan, encoder: Box<dyn ListEncoder>) -> Listing {
        let content = match (self.start, self.rest) {
            (None, _) => Content::Omitted,
            (Some(whole), None) => Content::Whole(whole.into()),
            (Some(start), Some(rest)) => {
                Content::Streamed(Box::new(Chunks::new(start, rest, plan.selection, encoder)))
            }
        };
        Listing { count: self.count, has_more: self.has_more, content }
    }
}
