//! What the names in an expression can refer to.

use crate::plan::{Link, Planner, Tables, Term};

pub struct Scope<'a> {
    pub(super) planner: Planner<'a>,
    pub tables: &'a mut Tables,
    /// The variables of the enclosing lambdas, innermost last.
    pub(super) variables: Vec<(String, Place)>,
    depth: usize,
    pub(super) terms: usize,
}

/// What a path leads to.
#[derive(Clone)]
pub enum Place {
    Entity(usize),
    ToMany { from: usize, link: Link },
    Value(Term),
}

impl<'a> Scope<'a> {
    /// `depth` is the depth of the expansion that the expression is in.
    pub fn new(planner: Planner<'a>, tables: &'a mut Tables, depth: usize) -> Self {
        Self { planner, tables, variables: Vec::new(), depth, terms: 0 }
    }

    /// Whether the name stands for the entity itself. Inside an expansion, OData's `$it` is the outermost
    /// entity, which is out of reach.
    pub(super) fn is_this(&self, name: &str) -> bool {
        (name == "$this" || (name == "$it" && self.depth == 0))
            && self.tables.root().find_property(name).is_none()
    }
}
