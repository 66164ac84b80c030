//! The count that goes with a buffered page.

use super::count::{Count, Counter, count_in};
use super::first_page::{self, Buffered, Page};
use super::parent::parent_is_absent;
use crate::database::Transaction;
use crate::error::Result;
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::{ReadPlan, Selection};

/// Reads a page as one statement. `None` if it must be read again, with a count to follow it.
pub async fn with_remembered_count(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    encoder: &mut dyn Encoder,
    counter: &Counter<'_>,
    mode: CountMode,
) -> Result<Option<(Page, Option<Count>)>> {
    counter.prepare(transaction);
    let page = match first_page::buffer(transaction, plan, encoder, true).await? {
        Buffered::Whole(page) if plan.parent.is_none() || plan.proves_parent(page.rows) => page,
        _ => return Ok(None),
    };
    let Some(count) = page.exact_count(plan).or_else(|| counter.reuse(transaction)) else {
        return Ok(None);
    };
    let count = page.agreeing(count, plan, mode);
    Ok(Some((page, Some(count))))
}

/// For a page that has been read in this transaction. `None` if the plan's parent is absent.
pub async fn counted(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    page: Page,
    counter: Option<Counter<'_>>,
    mode: CountMode,
) -> Result<Option<(Page, Option<Count>)>> {
    if parent_is_absent(transaction, plan, page.rows).await? {
        return Ok(None);
    }
    let count = match page.exact_count(plan) {
        _ if mode == CountMode::None => None,
        Some(count) => Some(count),
        None => count_in(transaction, plan, counter, mode, page.least_count(plan)).await?,
    };
    let count = count.map(|count| page.agreeing(count, plan, mode));
    Ok(Some((page, count)))
}

impl Page {
    /// How many rows match, if the page shows that by reaching the end of its list.
    fn exact_count(&self, plan: &ReadPlan) -> Option<Count> {
        // An empty page may lie anywhere past the end, and one after a token anywhere at all.
        let is_placed = (self.rows > 0 || plan.selection.offset == 0)
            && plan.keyset.as_ref().is_none_or(|keyset| keyset.ranges.is_empty());
        let is_last = self.next.is_none() && plan.selection.limit != Some(0);
        (is_placed && is_last).then(|| Count::Exact(self.least_count(plan)))
    }

    fn least_count(&self, plan: &ReadPlan) -> i64 {
        let end = if self.rows > 0 { plan.selection.offset.saturating_add(self.rows) } else { 0 };
        end + i64::from(self.next.is_some())
    }

    /// A count from some seconds ago may put rows on a page that turns out to be past the end.
    fn agreeing(&self, count: Count, plan: &ReadPlan, mode: CountMode) -> Count {
        let Selection { limit, offset, .. } = plan.selection;
        let is_past_the_end = self.rows == 0 && limit != Some(0) && plan.keyset.is_none();
        let at_most = if is_past_the_end && mode == CountMode::Recent { offset } else { i64::MAX };
        count.within(self.least_count(plan), at_most)
    }
}
