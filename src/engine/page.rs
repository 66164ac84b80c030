//! The count that goes with a buffered page.

use super::count::{Count, Counter, count_in};
use super::first_page::{self, Buffered, Page};
use super::parent::parent_is_absent;
use crate::database::Transaction;
use crate::error::Result;
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::plan::{ReadPlan, Selection};

/// Reads a page as one statement. `None` if the page must be read again, together with a new count.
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
    let count = page.clamp_count(count, plan, mode);
    Ok(Some((page, Some(count))))
}

/// Counts the list of a page that has been read in this transaction. `None` if the plan's parent is
/// absent.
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
    if mode == CountMode::None {
        return Ok(Some((page, None)));
    }
    // The clients of relational operations expect the planner's number whenever they ask for it.
    let wants_estimate = mode == CountMode::Estimated && plan.selection.projection.table.is_some();
    let count = match page.exact_count(plan).filter(|_| !wants_estimate) {
        Some(count) => Some(count),
        None => count_in(transaction, plan, counter, mode, page.min_count(plan)).await?,
    };
    let count = count.map(|count| page.clamp_count(count, plan, mode));
    Ok(Some((page, count)))
}

impl Page {
    /// How many rows match, if the page shows that by reaching the end of its list.
    pub fn exact_count(&self, plan: &ReadPlan) -> Option<Count> {
        // An empty page may lie anywhere past the end, and a page after a token may lie anywhere at
        // all.
        let is_position_known = (self.rows > 0 || plan.selection.offset == 0)
            && plan.keyset.as_ref().is_none_or(|keyset| keyset.ranges.is_empty());
        let is_last = self.next.is_none()
            && plan.selection.limit != Some(0)
            && !plan.selection.is_approximate();
        (is_position_known && is_last).then(|| Count::Exact(self.min_count(plan)))
    }

    pub fn min_count(&self, plan: &ReadPlan) -> i64 {
        let end = if self.rows > 0 { plan.selection.offset.saturating_add(self.rows) } else { 0 };
        end + i64::from(self.next.is_some())
    }

    /// Makes an estimate agree with the page. A count from some seconds ago may put rows on a page
    /// that turns out to be past the end.
    fn clamp_count(&self, count: Count, plan: &ReadPlan, mode: CountMode) -> Count {
        let Selection { limit, offset, .. } = plan.selection;
        let is_past_the_end = self.rows == 0
            && limit != Some(0)
            && plan.keyset.is_none()
            && !plan.selection.is_approximate();
        let at_most = if is_past_the_end && mode == CountMode::Recent { offset } else { i64::MAX };
        count.within(self.min_count(plan), at_most)
    }
}
