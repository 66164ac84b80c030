//! What a mutation stores, and in which rows.

use crate::catalog::Property;
use crate::plan::write::Target;
use crate::plan::{Node, Term};
use crate::value::{QualifiedName, json_text};
use std::sync::Arc;
use tokio_postgres::types::Type as Pg;

pub struct MutationPlan {
    pub kind: MutationKind,
    /// For an insert, the filters are about the given rows.
    pub target: Target,
    pub columns: Vec<GivenColumn>,
    /// An object, or an array of objects.
    pub json: Arc<str>,

    /// The properties that the answer needs of each row.
    pub returning: Vec<Arc<Property>>,
}

pub enum MutationKind {
    Insert(Option<ConflictTarget>),
    Update,
    Delete,
}

pub struct ConflictTarget {
    pub columns: Vec<Arc<Property>>,
    /// A conflicting row is updated. Otherwise the given row is skipped.
    pub updates: bool,
}

impl MutationKind {
    pub fn is_upsert(&self) -> bool {
        matches!(self, Self::Insert(Some(ConflictTarget { updates: true, .. })))
    }
}

pub struct GivenColumn {
    pub property: Arc<Property>,
    /// The function that makes the value from its JSON.
    pub parser: Option<QualifiedName>,
    pub presence: Presence,
}

/// Which rows give a value, and not the column's default.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    All,
    Some,
    None,
}

impl MutationPlan {
    /// The JSON of each given row.
    pub fn rows(&self) -> impl Iterator<Item = &str> {
        rows_of(&self.json)
    }

    /// A row cannot meet a condition on a column that it does not give.
    pub(super) fn fail_conditions_on_missing_columns(&mut self) {
        fn is_given(term: &Term, columns: &[GivenColumn]) -> bool {
            match &term.node {
                Node::Column { property, .. } => columns
                    .iter()
                    .any(|it| it.presence != Presence::None && Arc::ptr_eq(&it.property, property)),
                _ => term.operands().into_iter().all(|it| is_given(it, columns)),
            }
        }
        for condition in self.target.filters.iter_mut().flat_map(|it| &mut it.conditions) {
            if matches!(self.kind, MutationKind::Insert(_)) && !is_given(condition, &self.columns) {
                *condition = Term::literal("false".into(), &Pg::BOOL);
            }
        }
    }
}

pub fn rows_of(json: &str) -> impl Iterator<Item = &str> {
    json_text::items(json).into_iter().flatten().chain(json.starts_with('{').then_some(json))
}
