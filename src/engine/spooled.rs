//! Reads the list of a relational operation whose rows are costly or change from run to run.
//!
//! Its answer must say how many rows it has before it sends them. To count them first would run a view or a function
//! twice, so the server spools the rows, and the first of them has their number.

use std::sync::Arc;

use super::context::Context;
use super::count::{Count, count_in};
use super::first_page::{self, MAX_BYTES, MAX_ROWS};
use super::list::{FIRST_CHUNK_BYTES, ListWriter, Listing, Options};
use super::{Chunks, Content};
use crate::catalog::SetKind;
use crate::error::Result;
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::relational::ResultTable;
use crate::plan::{ReadPlan, Selection};
use crate::sql::relational::{self, SpoolHead};
use crate::sql::{self, Window};

/// `None` for a short page of a table, and for a whole table, which is counted quickly and then streams from its first row.
pub fn table_to_spool(selection: &Selection) -> Option<&ResultTable> {
    let (set, matches) = (selection.set(), &selection.matches);
    let is_stored = matches!(set.kind, SetKind::Table | SetKind::MaterializedView)
        && matches.tables.call.is_none()
        && matches.tables.grouping.is_none();
    let is_whole = matches.conditions.is_empty()
        && !set.hides_rows
        && matches.tables.embeddings().all(|it| it.lateral.is_none());
    selection.projection.table.as_deref().filter(|table| {
        !(is_stored && (is_whole || table.is_by_key || first_page::fits(selection)))
    })
}

pub async fn stream(
    context: &Context,
    plan: &Arc<ReadPlan>,
    table: &ResultTable,
    mut encoder: Box<dyn Encoder>,
    options: Options,
) -> Result<Listing> {
    let (database, selection) = (&context.database, &plan.selection);
    let is_own_count = matches!(options.count, CountMode::Exact | CountMode::Auto)
        && selection.limit.is_none()
        && selection.offset == 0;
    let mut permit = None;
    loop {
        let mut transaction = database.begin_read().await?;
        let counted = if is_own_count {
            None
        } else {
            count_in(&mut transaction, plan, None, options.count, 0).await?
        };
        let listing = |rows: i64, content: Content| {
            let at_least = if rows > 0 { selection.offset.saturating_add(rows) } else { 0 };
            let count = if is_own_count {
                Some(Count::Exact(rows))
            } else {
                counted.map(|it| it.within(at_least, i64::MAX))
            };
            Listing { rows: Some(rows), count, next: None, content }
        };
        if options.is_head {
            let end = selection.limit.map(|limit| limit.saturating_add(selection.offset));
            transaction.query_last(&sql::count(plan, end)).await?;
            return Ok(listing(
                (transaction.only_value::<i64>().await? - selection.offset).max(0),
                Content::Omitted,
            ));
        }
        if transaction.has_begun() {
            // A stream cannot be taken back, so what its embeds read is opened and verified first.
            transaction.query(&sql::rows(plan, Window { limit: Some(0), offset: 0 })).await?;
        }
        transaction.query_last(&relational::spooled(selection, table)).await?;
        let (mut bytes, mut charge, mut rows, mut taken) = (Vec::new(), transaction.charge(), 0, 0);
        encoder.begin(selection, &mut bytes);
        while taken == rows
            || bytes.len() <= if rows > MAX_ROWS { FIRST_CHUNK_BYTES } else { MAX_BYTES }
        {
            let Some(row) = transaction.next_row().await? else {
                encoder.end(selection, &mut bytes)?;
                charge.keep();
                return Ok(listing(rows, Content::Whole(bytes.into())));
            };
            if taken == 0 {
                let head = SpoolHead::of(&row)?;
                transaction.note_response(head.response)?;
                rows = head.rows;
            }
            encoder.row(selection, &row, &mut bytes)?;
            taken += 1;
            if bytes.len() > MAX_BYTES {
                charge.resize_regardless(bytes.len());
            }
        }
        if let Some(permit) = permit.or_else(|| database.try_export_permit()) {
            let chunks = Chunks::new(
                bytes,
                transaction,
                permit,
                Box::new(ListWriter { plan: plan.clone(), encoder }),
            );
            return Ok(listing(rows, Content::Streamed(Box::new(chunks))));
        }
        // A request must hold no connection while it waits.
        drop((transaction, charge));
        permit = Some(database.acquire_export_permit().await?);
    }
}
