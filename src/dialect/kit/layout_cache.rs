//! Remembers how a dialect shows the entities of a set. To work that out costs more than to plan the read.

use std::sync::Arc;

use arc_swap::ArcSwapOption;

use crate::catalog::{Catalog, PerSet};
use crate::engine::Prepared;
use crate::error::Result;
use crate::operation::Select;
use crate::plan::Selection;

/// A dialect's model of a catalog, and its caches of layouts `C` for each set.
pub struct WithLayouts<M, C> {
    pub model: M,
    pub layouts: PerSet<C>,
}

impl<M, C: Default> WithLayouts<M, C> {
    pub fn new(model: M, catalog: &Catalog) -> Self {
        Self { model, layouts: PerSet::new(catalog, |_| C::default()) }
    }
}

/// What the latest read of a set has selected, and the layout `L` of its rows.
pub struct LayoutCache<L>(ArcSwapOption<Entry<L>>);

struct Entry<L> {
    varies_by: Vec<String>,
    select: Select,
    layout: Arc<L>,
}

impl<L> Default for LayoutCache<L> {
    fn default() -> Self {
        Self(ArcSwapOption::empty())
    }
}

impl<L> LayoutCache<L> {
    /// Plans a read, and gives the layout of its rows. Of the request, `select` and `lay_out` may depend only on
    /// what `varies_by` has, such as its base URL. `plan` must always put the same selection into the same cells.
    pub fn plan(
        &self,
        varies_by: &[&str],
        select: impl FnOnce() -> Select,
        plan: impl FnOnce(Select) -> Result<Prepared>,
        lay_out: impl FnOnce(&Selection) -> Result<L>,
    ) -> Result<(Prepared, Arc<L>)> {
        if let Some(entry) = &*self.0.load()
            && entry.varies_by == varies_by
        {
            return Ok((plan(entry.select.clone())?, entry.layout.clone()));
        }
        let select = select();
        let prepared = plan(select.clone())?;
        let layout = Arc::new(lay_out(prepared.selection()?)?);
        let varies_by = varies_by.iter().map(|&part| part.to_owned()).collect();
        self.0.store(Some(Arc::new(Entry { varies_by, select, layout: layout.clone() })));
        Ok((prepared, layout))
    }
}
