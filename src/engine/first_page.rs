//! Buffers the first 1,000 rows of a list, because the headers need the count and the next page.

use super::next::{self, Next};
use crate::database::Transaction;
use crate::error::Result;
use crate::format::Encoder;
use crate::plan::{ReadPlan, Selection};
use crate::sql::{self, Window};

pub const MAX_ROWS: i64 = 1_000;
pub const MAX_BYTES: usize = 1 << 20;
/// Past this many bytes, a new connection costs less than reading the unwanted rows to their end.
const DISCARD_BYTES: usize = 4 << 20;

pub struct Page {
    pub bytes: Vec<u8>,
    pub rows: i64,
    pub next: Option<Next>,
}

pub enum Buffered {
    Whole(Page),
    /// The page does not fit the buffer. The list has at least `seen` rows from its offset on.
    TooLong {
        seen: i64,
        is_still_running: bool,
    },
}

/// Whether the selection asks for a page that fits the buffer, unless its rows are very long.
pub fn fits(selection: &Selection) -> bool {
    selection.limit.is_some_and(|limit| (1..=MAX_ROWS).contains(&limit))
}

/// `is_last` says that no other statement will follow in the transaction if the page fits.
pub async fn buffer(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    encoder: &mut dyn Encoder,
    is_last: bool,
) -> Result<Buffered> {
    let selection = &plan.selection;
    let wanted = selection.limit.map_or(MAX_ROWS, |limit| limit.min(MAX_ROWS));
    if wanted > 0 {
        let statement =
            sql::rows(plan, Window { limit: Some(wanted + 1), offset: selection.offset });
        if is_last {
            transaction.query_last(&statement).await?;
        } else {
            transaction.query(&statement).await?;
        }
    }

    let mut bytes = Vec::new();
    let mut charge = transaction.charge();
    encoder.begin(selection, &mut bytes);
    let mut kept = 0;
    let mut next = None;
    while let Some(row) = transaction.next_row().await? {
        encoder.row(selection, &row, &mut bytes)?;
        kept += 1;
        if bytes.len() > MAX_BYTES {
            charge.resize_regardless(bytes.len());
        } else if kept == 1 && selection.limit.is_some() {
            bytes.reserve(estimated_bytes(wanted, bytes.len()));
        }
        if kept == wanted || bytes.len() > MAX_BYTES {
            next = Some(next::after_row(plan, &row, kept));
            break;
        }
    }
    let mut seen = kept;
    let mut discarded = 0;
    while let Some(length) = transaction.skip_row().await? {
        seen += 1;
        discarded += length;
        // What the database sets for the answer comes after the last row.
        if seen <= wanted && discarded > DISCARD_BYTES && transaction.request_context().is_none() {
            return Ok(Buffered::TooLong { seen, is_still_running: true });
        }
    }
    if kept < seen && selection.limit != Some(kept) {
        return Ok(Buffered::TooLong { seen, is_still_running: false });
    }
    encoder.expect_more(kept < seen);
    encoder.end(selection, &mut bytes)?;
    let next = if kept < seen { next.transpose()? } else { None };
    charge.keep();
    Ok(Buffered::Whole(Page { bytes, rows: kept, next }))
}

/// Estimates the size of a page from its first row, with a quarter to spare.
fn estimated_bytes(rows: i64, first_bytes: usize) -> usize {
    (rows as usize * (first_bytes + first_bytes / 4)).min(MAX_BYTES)
}
