//! Reads a page that ends at the last row that fits a limit in bytes.

use super::count::Count;
use super::first_page::Page;
use super::list::Listing;
use super::next::after_row;
use super::page;
use crate::database::Transaction;
use crate::error::{Code, Error, Remedy, Result};
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::ReadPlan;
use crate::sql::{self, Window};

pub async fn read(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    encoder: &mut dyn Encoder,
    max_bytes: usize,
    mode: CountMode,
) -> Result<Option<Listing>> {
    let selection = &plan.selection;
    // A read that writes asks for no row beyond its page, since that row would be written too.
    let limit =
        selection.limit.map(|limit| limit.saturating_add(i64::from(limit > 0 && !plan.writes)));
    transaction.query(&sql::rows(plan, Window { limit, offset: selection.offset })).await?;
    let (mut bytes, mut rows, mut last, mut has_more) = (Vec::new(), 0, None, false);
    encoder.begin(selection, &mut bytes);
    while selection.limit != Some(rows)
        && let Some(row) = transaction.next_row().await?
    {
        let fitting = bytes.len();
        encoder.row(selection, &row, &mut bytes)?;
        if bytes.len() > max_bytes {
            // The rows of a read that writes cannot be asked for again.
            if rows == 0 || plan.writes {
                let subject = if rows == 0 { "One row" } else { "The page" };
                let detail =
                    format!("{subject} is over the {max_bytes} bytes that an answer may have.");
                return Err(Error::new(Code::TooComplex, detail).remedy(Remedy::ExpandLess));
            }
            bytes.truncate(fitting);
            has_more = true;
            break;
        }
        (rows, last) = (rows + 1, Some(row));
    }
    while transaction.skip_row().await?.is_some() {
        has_more = true;
    }
    encoder.end(selection, &mut bytes)?;
    has_more |= plan.writes && selection.limit == Some(rows);
    let next = last.filter(|_| has_more).map(|row| after_row(plan, &row, rows)).transpose()?;
    let page = Page { bytes, rows, next };
    if plan.writes {
        let count = page.exact_count(plan).unwrap_or(Count::Estimated(page.min_count(plan)));
        return Ok(Some((page, Some(count)).into()));
    }
    Ok(page::counted(transaction, plan, page, None, mode).await?.map(Listing::from))
}
