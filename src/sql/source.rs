//! The FROM and WHERE clauses, which rows, counts and subqueries share.

use super::call::result;
use super::grouping::groups;
use super::overlay::table;
use super::relational::{embedded_from, lateral_join};
use super::term::{condition, operator, value};
use super::value::cast;
use super::writer::{Alias, Writer};
use crate::catalog::{ColumnPair, Property};
use crate::plan::relational::Embedding;
use crate::plan::{Link, Matches, Parent, Range, ReadPlan, Table, Tables, Term};
use crate::value::{Kind, Type};

/// The name of the rows that a call or a mutation has given.
pub const SOURCE: &str = "source";

/// One use of a selection's tables, with an alias for each.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub root: Alias,
    /// The alias that the other tables count from.
    first: Alias,
    tables: &'a [Table],
}

impl<'a> Frame<'a> {
    pub fn new(w: &mut Writer, tables: &'a Tables) -> Self {
        let first = w.reserve_aliases(tables.all.len());
        Self { root: first, first, tables: &tables.all }
    }

    /// A frame whose root table already has an alias.
    pub fn around(w: &mut Writer, root: Alias, tables: &'a Tables) -> Self {
        Self { root, ..Self::new(w, tables) }
    }

    pub fn alone(root: Alias) -> Self {
        Self { root, first: root, tables: &[] }
    }

    pub fn embedding(self, table: usize) -> &'a Embedding {
        match &self.tables[table] {
            Table::Embedded(embedding) => embedding,
            _ => unreachable!("a term names only an embed by this index"),
        }
    }

    pub fn alias(self, table: usize) -> Alias {
        if table == 0 { self.root } else { self.first.plus(table) }
    }
}

/// What ties the rows of a selection to another entity.
#[derive(Clone, Copy)]
pub enum Owner<'a> {
    None,
    /// The entity that the request addresses by key.
    Addressed(&'a Parent),
    /// The current row of an enclosing query.
    Enclosing(Alias, &'a Link),
    /// The same, for an embed of a relational operation.
    Embedding(Alias, &'a Embedding),
}

impl<'a> Owner<'a> {
    pub fn of(plan: &'a ReadPlan) -> Self {
        plan.parent.as_ref().map_or(Self::None, Self::Addressed)
    }
}

/// `range` holds the conditions of a keyset range, which are added to those of `matches`.
pub fn from_where(
    w: &mut Writer,
    frame: Frame<'_>,
    matches: &Matches,
    owner: Owner<'_>,
    range: &[Term],
) {
    w.fenced(|w| unfenced_from_where(w, frame, matches, owner, range));
}

/// For a caller that has further calculations inside [`Writer::fenced`].
pub fn unfenced_from_where(
    w: &mut Writer,
    frame: Frame<'_>,
    matches: &Matches,
    mut owner: Owner<'_>,
    range: &[Term],
) {
    w.syntax(" FROM ");
    let mut far = None;
    match (&matches.tables.grouping, owner) {
        (Some(grouping), _) => {
            groups(w.syntax("("), grouping, matches.tables.root(), owner);
            // The planner can move a condition on a key in among the rows that are grouped.
            w.fence().syntax(") ").alias(frame.root);
            owner = Owner::None;
        }
        (None, Owner::Embedding(near, embedding)) => {
            far = embedded_from(w, near, frame.root, embedding)
        }
        (None, Owner::None) if matches.tables.is_materialized => {
            _ = w.identifier(SOURCE).syntax(" ").alias(frame.root)
        }
        (None, Owner::None) => match &matches.tables.call {
            Some(call) => result(w, call, matches.tables.root(), frame.root),
            None => table(w, matches.tables.root(), frame.root, false),
        },
        (None, Owner::Addressed(Parent { link, .. }) | Owner::Enclosing(_, link)) => {
            table(w, &link.target, frame.root, link.is_single());
        }
    }
    joins(w, frame, 0);

    let mut keyword = " WHERE ";
    let mut next = || -> &'static str { std::mem::replace(&mut keyword, " AND ") };
    match owner {
        Owner::None => {}
        Owner::Enclosing(near, link) => linked(w.syntax(next()), near, frame.root, link),
        Owner::Embedding(near, embedding) => {
            if let Some(far) = far {
                columns_match(w.syntax(next()), near, far, &embedding.link.association.columns);
            }
        }
        Owner::Addressed(parent) => {
            let near = select_parent(w.syntax(next()).syntax("EXISTS ("), parent);
            linked(w.syntax(" AND "), near, frame.root, &parent.link);
            w.syntax(")");
        }
    }
    for each in matches.conditions.iter().chain(range) {
        condition(w.syntax(next()), frame, each);
    }
}

/// Writes a subquery over a collection, from after its select list to its closing bracket.
pub fn subquery(w: &mut Writer, frame: Frame<'_>, range: &Range, filter: Option<&Term>) {
    let mut keyword = " WHERE ";
    match range {
        Range::Related { table: index } => {
            if let Table::Related { from, link } = &frame.tables[*index] {
                table(w.syntax(" FROM "), &link.target, frame.alias(*index), false);
                joins(w, frame, *index);
                linked(w.syntax(keyword), frame.alias(*from), frame.alias(*index), link);
                keyword = " AND ";
            }
        }
        Range::Elements { table, array } => {
            if let Kind::Array(_) = array.kind() {
                value(w.syntax(" FROM (SELECT pg_catalog.unnest("), frame, array);
                w.syntax(")");
            } else {
                value(w.syntax(" FROM (SELECT NULLIF(pg_catalog.jsonb_path_query("), frame, array);
                w.syntax(", 'strict $[*]', '{}', true), 'null')");
            }
            w.syntax(" AS element) ").alias(frame.alias(*table));
        }
    }
    if let Some(filter) = filter {
        condition(w.syntax(keyword), frame, filter);
    }
    w.syntax(")");
}

pub fn select_parent(w: &mut Writer, parent: &Parent) -> Alias {
    let frame = Frame::alone(w.reserve_aliases(1));
    table(w.syntax("SELECT FROM "), &parent.set, frame.root, false);
    w.syntax(" WHERE ").separated(" AND ", &parent.key, |w, part| condition(w, frame, part));
    frame.root
}

pub fn joins(w: &mut Writer, frame: Frame<'_>, to_head: usize) {
    for (index, each) in frame.tables.iter().enumerate() {
        if let Table::Joined { head, from, link } = each
            && *head == to_head
        {
            table(w.syntax(" LEFT JOIN "), &link.target, frame.alias(index), true);
            linked(w.syntax(" ON "), frame.alias(*from), frame.alias(index), link);
        } else if let Table::Embedded(embedding) = each {
            lateral_join(w, frame, index, embedding);
        }
    }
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

pub fn columns_match(w: &mut Writer, near: Alias, far: Alias, pairs: &[ColumnPair]) {
    w.separated(" AND ", pairs, |w, pair| {
        joining_column(w, far, &pair.far, &pair.compared_as);
        joining_column(operator(w, "=", &pair.compared_as), near, &pair.near, &pair.compared_as);
        if let Some(collation) = &pair.collation {
            w.syntax(" COLLATE ").qualified(collation);
        }
    });
}

pub fn joining_column(w: &mut Writer, table: Alias, property: &Property, compared_as: &Type) {
    let column = |w: &mut Writer| _ = w.column(table, &property.column);
    if property.value_type.lacks_own_operators()
        || !property.value_type.shares_operators(compared_as)
    {
        cast(w, &column, compared_as);
    } else {
        column(w);
    }
}
