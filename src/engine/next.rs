//! Where the page after this one starts.

use super::count::Count;
use crate::database::Transaction;
use crate::error::Result;
use crate::format::bare_text;
use crate::plan::{OrderKey, ReadPlan};
use crate::sql::{self, Window};
use crate::value::Row;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Next {
    Offset(i64),
    Token(String),
}

/// The start of the next page, from the last row of a page that has been read.
pub fn after_row(plan: &ReadPlan, last_row: &Row, rows: i64) -> Result<Next> {
    let Some(keyset) = &plan.keyset else {
        return Ok(Next::Offset(plan.selection.offset.saturating_add(rows)));
    };
    let order = &plan.selection.order;
    let text =
        |(key, index): (&OrderKey, usize)| bare_text(last_row.cell(index)?, &key.term.value_type);
    let position =
        order.iter().zip(last_row.width() - order.len()..).map(text).collect::<Result<_>>()?;
    Ok(Next::Token(keyset.token(&position)?))
}

/// Finds the start of the next page before this page is read. `None` if this page is the last.
pub async fn look_ahead(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    count: Option<Count>,
) -> Result<Option<Next>> {
    let Some(limit) = plan.selection.limit else { return Ok(None) };
    if plan.keyset.is_some() {
        transaction
            .query(&sql::positions(plan, Window { limit: Some(2), offset: limit - 1 }))
            .await?;
        let last_row = transaction.next_row().await?;
        let has_more = transaction.first_row().await?.is_some();
        return match last_row {
            Some(row) if has_more => after_row(plan, &row, limit).map(Some),
            _ => Ok(None),
        };
    }
    let end = plan.selection.offset.saturating_add(limit);
    let has_more = match count {
        Some(Count::Exact(count)) => count > end,
        _ => transaction.scalar(&sql::row_exists_at(plan, end)).await?,
    };
    Ok(has_more.then_some(Next::Offset(end)))
}
