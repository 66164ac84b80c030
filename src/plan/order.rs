//! Sort keys, and the tie-breakers that keep pages apart.

use tokio_postgres::types::Type as Pg;

use super::expression::{Scope, ordered};
use super::{Routine, Term};
use crate::error::{Code, Error, Result};
use crate::operation::{Direction, Path, Query, SortKey};

const MAX_SORT_KEYS: usize = 16;

#[derive(Debug)]
pub struct OrderKey {
    pub path: Path,
    pub term: Term,
    pub direction: Direction,
}

impl Scope<'_> {
    /// The sort keys, then whatever breaks their ties, so that pages never overlap.
    pub(super) fn order(&mut self, query: &Query, is_paged: bool) -> Result<Vec<OrderKey>> {
        let paging = &self.tables.root().paging;
        let mut sort = query.sort.clone();
        if sort.is_empty() {
            for (name, descends) in &paging.sort {
                let direction =
                    if *descends { Direction::Descending } else { Direction::Ascending };
                sort.push(SortKey { path: vec![name.clone()], direction });
            }
        }
        if sort.is_empty() && paging.has_own_order && query.after.is_none() {
            return Ok(Vec::new());
        }
        if sort.len() > MAX_SORT_KEYS {
            return Err(Error::new(
                Code::TooComplex,
                format!("A sort may have at most {MAX_SORT_KEYS} keys."),
            ));
        }
        let mut order: Vec<OrderKey> = Vec::new();
        let mut add = |path: Path, term: Term, direction: Direction| {
            if order.iter().all(|key| key.path != path) {
                order.push(OrderKey { path, term, direction });
            }
        };
        for SortKey { path, direction } in &sort {
            add(path.clone(), ordered(self.value(path)?)?, *direction);
        }

        let set = self.tables.root();
        // With nothing to sort by, the rows keep the order of the table or of the view.
        let is_sorted = !sort.is_empty() || !set.key.is_empty();
        let needs_more = is_paged && is_sorted && !set.has_unique_key();
        let tie_breakers = if needs_more { &set.properties[..] } else { &[] };
        for property in set.key.iter().chain(tie_breakers) {
            let column = Term::column(0, property, false);
            // `json` is sorted as text, because some `json` values cannot be cast to `jsonb`.
            let term = match property.value_type.operators {
                Some(_) => ordered(column)?,
                None => Term::call(Routine::Printed, vec![column], &Pg::TEXT),
            };
            add(property.path(), term, Direction::Ascending);
        }
        Ok(order)
    }
}
