//! What the names in an expression can refer to.

use crate::plan::{Link, Planner, Tables, Term};

pub struct Scope<'a> {
    pub(super) planner: Planner<'a>,
    pub tables: &'a mut Tables,
    /// The variables of the enclosing lambdas, innermost last.
    pub(super) variables: Vec<(String, Place)>,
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
        // Inside an expansion, OData's `$it` is the outermost entity, which is out of reach.
        let names = if depth == 0 { &["$this", "$it"][..] } else { &["$this"] };
        let variables = (names.iter())
            .filter(|name| tables.root().find_property(name).is_none())
            .map(|&name| (name.to_owned(), Place::Entity(0)))
            .collect();
        Self { planner, tables, variables, terms: 0 }
    }
}
