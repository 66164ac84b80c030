//! How large the SQL of a term will be.

use crate::plan::{Node, Routine, Term};

pub struct Size {
    /// An operand counts as often as the SQL repeats it.
    pub terms: usize,
    pub height: usize,
}

impl Size {
    pub fn of(term: &Term) -> Self {
        let copies = match &term.node {
            Node::Call(Routine::ParseInstant, _) => 4,
            Node::Call(Routine::JsonSize, _) => 3,
            Node::Call(
                Routine::JsonNumber
                | Routine::JsonText
                | Routine::JsonBoolean
                | Routine::JsonLength,
                _,
            )
            | Node::Compare { nulls_match: true, .. } => 2,
            _ => 1,
        };
        let mut size = Self { terms: 1, height: 1 };
        for operand in term.operands().into_iter().map(Self::of) {
            size.terms = size.terms.saturating_add(operand.terms.saturating_mul(copies));
            size.height = size.height.max(operand.height + 1);
        }
        size
    }
}
