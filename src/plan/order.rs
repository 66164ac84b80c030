//! Sort keys, and the tie-breakers that keep pages apart.

use tokio_postgres::types::Type as Pg;

use super::OrderKey;
use super::expression::{Scope, ordered};
use super::{Routine, Term};
use crate::error::{Code, Error, Result};
use crate::operation::{Direction, Path, Query, SortKey};
use crate::operation::{Expression, Nulls};

const MAX_SORT_KEYS: usize = 16;

impl Scope<'_> {
    /// The sort keys, then whatever breaks their ties, so that pages never overlap.
    pub(super) fn order(&mut self, query: &Query, is_paged: bool) -> Result<Vec<OrderKey>> {
        check_approximation(query)?;
        let paging = &self.tables.root().paging;
        let mut sort = query.sort.clone();
        if sort.is_empty() {
            for (name, descends) in &paging.sort {
                let direction =
                    if *descends { Direction::Descending } else { Direction::Ascending };
                sort.push(SortKey::by_path(vec![name.clone()], direction));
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
        let mut add = |path: Path, term: Term, direction: Direction, nulls: Option<Nulls>| {
            // To place the nulls of a column that has none would only keep its index from being used.
            let nulls = nulls.filter(|_| term.is_nullable).unwrap_or(direction.default_nulls());
            if path.is_empty() || order.iter().all(|key| key.path != path) {
                order.push(OrderKey { path, term, direction, nulls });
            }
        };
        for SortKey { value, direction, nulls } in &sort {
            let path = if let Expression::Path(path) = value { path.clone() } else { Path::new() };
            add(path, ordered(self.term(value)?)?, *direction, *nulls);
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
            add(property.path(), term, Direction::Ascending, None);
        }
        if let Some(first) = order.first_mut() {
            first.follow_index(query.is_approximate);
        }
        Ok(order)
    }
}

/// A vector index gives only so many rows, so what follows them cannot be reached.
fn check_approximation(query: &Query) -> Result<()> {
    let detail = match query {
        Query { is_approximate: false, .. } => return Ok(()),
        Query { after: Some(_), .. } => "An approximate sort cannot be paged by position.",
        Query { limit: None, .. } => {
            "An approximate sort needs a limit, because it finds only the nearest few entities."
        }
        _ => return Ok(()),
    };
    Err(Error::new(Code::InvalidParameter, detail))
}
