//! The FROM and WHERE clauses, which rows and counts share.

use super::predicate::{columns_match, predicate};
use super::writer::{Alias, Writer};
use crate::catalog::EntitySet;
use crate::plan::{Link, Parent, ReadPlan, Selection};

/// What ties the rows of a selection to another entity.
#[derive(Clone, Copy)]
pub enum Owner<'a> {
    None,
    /// The entity that the request addresses by key.
    Addressed(&'a Parent),
    /// The current row of an enclosing query.
    Enclosing(Alias, &'a Link),
}

impl<'a> Owner<'a> {
    pub fn of(plan: &'a ReadPlan) -> Self {
        plan.parent.as_ref().map_or(Self::None, Self::Addressed)
    }
}

/// The alias of the selection's root, which those of its joins follow.
pub fn reserve_aliases(w: &mut Writer, selection: &Selection) -> Alias {
    w.reserve_aliases(1 + selection.tables.joins.len())
}

pub fn from_where(w: &mut Writer, root: Alias, selection: &Selection, owner: Owner<'_>) {
    let is_single = match owner {
        Owner::None => false,
        Owner::Addressed(Parent { link, .. }) | Owner::Enclosing(_, link) => link.is_single(),
    };
    table(w.syntax(" FROM "), selection.tables.root(), root, is_single);
    for (index, join) in selection.tables.joins.iter().enumerate() {
        let joined = root.plus(index + 1);
        table(w.syntax(" LEFT JOIN "), &join.link.target, joined, true);
        linked(w.syntax(" ON "), root.plus(join.from), joined, &join.link);
    }

    let mut keywords = std::iter::once(" WHERE ").chain(std::iter::repeat(" AND "));
    let mut keyword = || -> &'static str { keywords.next().unwrap_or_default() };
    match owner {
        Owner::None => {}
        Owner::Enclosing(near, link) => linked(w.syntax(keyword()), near, root, link),
        Owner::Addressed(parent) => {
            let near = select_parent(w.syntax(keyword()).syntax("EXISTS ("), parent);
            linked(w.syntax(" AND "), near, root, &parent.link);
            w.syntax(")");
        }
    }
    for condition in &selection.predicates {
        predicate(w.syntax(keyword()), root, condition);
    }
}

pub fn select_parent(w: &mut Writer, parent: &Parent) -> Alias {
    let alias = w.reserve_aliases(1);
    table(w.syntax("SELECT FROM "), &parent.set, alias, false);
    w.syntax(" WHERE ").separated(" AND ", &parent.key, |w, part| predicate(w, alias, part));
    alias
}

/// A to-one stands on a constraint, which does not reach the tables that inherit.
fn table(w: &mut Writer, set: &EntitySet, alias: Alias, is_to_one: bool) {
    if is_to_one && set.has_heirs {
        w.syntax("ONLY ");
    }
    w.qualified(&set.relation).syntax(" ").alias(alias);
}

fn linked(w: &mut Writer, near: Alias, far: Alias, link: &Link) {
    let association = &link.association;
    let Some((junction, onward)) = link.junction.as_ref().zip(association.junction.as_ref()) else {
        return columns_match(w, near, far, &association.columns);
    };
    let middle = w.reserve_aliases(1);
    table(w.syntax("EXISTS (SELECT FROM "), junction, middle, false);
    columns_match(w.syntax(" WHERE "), near, middle, &association.columns);
    columns_match(w.syntax(" AND "), middle, far, &onward.columns);
    w.syntax(")");
}
