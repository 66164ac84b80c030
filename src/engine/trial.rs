//! Holds back the start of a list, in the hope that it is the whole.

use super::next;
use super::page::Page;
use crate::database::Transaction;
use crate::error::Result;
use crate::format::Encoder;
use crate::plan::{ReadPlan, Selection};
use crate::sql::{self, Window};

const MAX_ROWS: i64 = 1_000;
const MAX_BYTES: usize = 1 << 20;
/// Past this, a new connection costs less than reading a failed trial to its end.
const DISCARD_BYTES: usize = 4 << 20;

pub enum Trial {
    Held(Page),
    /// The list has at least this many rows from its offset on.
    Outgrown(i64),
    /// The same, and the statement is still running.
    Abandoned(i64),
}

/// Whether it asks for a page that is held back whole, unless its rows are very long.
pub fn can_hold(selection: &Selection) -> bool {
    selection.limit.is_some_and(|limit| (1..=MAX_ROWS).contains(&limit))
}

/// `is_last` says that nothing more will be asked if the page is held.
pub async fn run(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    encoder: &mut dyn Encoder,
    is_last: bool,
) -> Result<Trial> {
    let selection = &plan.selection;
    let wanted = selection.limit.map_or(MAX_ROWS, |limit| limit.min(MAX_ROWS));
    if wanted > 0 {
        let statement =
            sql::rows(plan, Window { limit: Some(wanted + 1), offset: selection.offset });
        match is_last {
            true => transaction.query_last(&statement).await?,
            false => transaction.query(&statement).await?,
        }
    }

    let (mut bytes, mut charge) = (Vec::new(), transaction.charge());
    encoder.begin(selection, &mut bytes);
    let (mut kept, mut next) = (0, None);
    while let Some(row) = transaction.next_row().await? {
        encoder.row(selection, &row, &mut bytes)?;
        kept += 1;
        if bytes.len() > MAX_BYTES {
            charge.resize_regardless(bytes.len());
        } else if kept == 1 {
            bytes.reserve(room_for(selection.limit.map_or(0, |_| wanted), bytes.len()));
        }
        if kept == wanted || bytes.len() > MAX_BYTES {
            next = Some(next::after_row(plan, &row, kept));
            break;
        }
    }
    let (mut seen, mut discarded) = (kept, 0);
    while let Some(length) = transaction.skip_row().await? {
        seen += 1;
        discarded += length;
        if seen <= wanted && discarded > DISCARD_BYTES {
            return Ok(Trial::Abandoned(seen));
        }
    }
    if kept < seen && selection.limit != Some(kept) {
        return Ok(Trial::Outgrown(seen));
    }
    encoder.expect_more(kept < seen);
    encoder.end(selection, &mut bytes);
    let next = if kept < seen { next.transpose()? } else { None };
    charge.keep();
    Ok(Trial::Held(Page { bytes, rows: kept, next }))
}

/// Going by the first of them, and with a quarter to spare.
fn room_for(rows: i64, first_bytes: usize) -> usize {
    (rows as usize * (first_bytes + first_bytes / 4)).min(MAX_BYTES)
}
