//! One key of a sort.

use super::Node;
use super::{Routine, Term};
use crate::operation::{Direction, Path};
use crate::operation::{Function, Nulls};

#[derive(Debug)]
pub struct OrderKey {
    /// Empty if the key is another kind of expression.
    pub path: Path,
    pub term: Term,
    pub direction: Direction,
    pub nulls: Nulls,
}

impl OrderKey {
    /// Whether the key is a distance in whose order an index can give the rows.
    pub fn is_nearest_first(&self) -> bool {
        self.is_approximate() || matches!(self.term.node, Node::CallIn(_, Routine::NearestShape, _))
    }

    pub fn is_approximate(&self) -> bool {
        matches!(self.term.node, Node::CallIn(_, Routine::NearestVector(_), _))
    }

    pub(super) fn follow_index(&mut self, may_approximate: bool) {
        if let Node::CallIn(_, routine, _) = &mut self.term.node
            && (self.direction, self.nulls) == (Direction::Ascending, Nulls::Last)
        {
            *routine = match *routine {
                Routine::Function(Function::GeoDistance) | Routine::SphereDistance => {
                    Routine::NearestShape
                }
                Routine::Function(Function::VectorDistance(metric)) if may_approximate => {
                    Routine::NearestVector(metric)
                }
                other => other,
            };
        }
    }
}
