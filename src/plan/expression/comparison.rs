use super::constant::coerce;
use super::scope::{Place, Scope};
use super::typing::{comparable, compare, unify};
use super::{distance, json_index};
use crate::error::Result;
use crate::operation::{Comparator, Constant, Expression, Form};
use crate::plan::{Node, Term};

impl Scope<'_> {
    pub(super) fn comparison(
        &mut self,
        left: &Expression,
        comparator: Comparator,
        right: &Expression,
    ) -> Result<Term> {
        let rank = |side: &Expression| -> u8 {
            match side {
                Expression::Constant(Constant { form: Form::Null, .. }) => 2,
                Expression::Constant(_) => 1,
                _ => 0,
            }
        };
        // From here on a constant, and above all a null, is on the right.
        if rank(left) > rank(right) {
            return self.comparison(right, comparator.mirrored(), left);
        }
        if comparator == Comparator::NotEqual {
            return Ok(self.comparison(left, Comparator::Equal, right)?.not_true());
        }
        match right {
            Expression::Constant(Constant { form: Form::Null, .. }) => {
                let is_null = self.null_test(left)?;
                let is_strict = matches!(comparator, Comparator::Less | Comparator::Greater);
                Ok(if is_strict { Term::predicate(Node::Or(Vec::new())) } else { is_null })
            }
            Expression::Constant(constant) => {
                let subject = comparable(self.term(left)?);
                if comparator == Comparator::Equal
                    && let Some(equal) = json_index::equals(&subject, constant)
                {
                    return Ok(equal);
                }
                compare(coerce(subject, constant)?, comparator).map(distance::with_radius)
            }
            _ => compare(
                unify(comparable(self.term(left)?), comparable(self.term(right)?))?,
                comparator,
            ),
        }
    }

    /// A to-one is null if it is absent.
    fn null_test(&mut self, expression: &Expression) -> Result<Term> {
        if let Expression::Path(path) = expression
            && let Ok(Place::Entity(table)) = self.place(path)
            && let Some(joining) = self.tables.joining_property(table)
        {
            return Ok(Term::column(table, joining, true).null_test());
        }
        Ok(self.term(expression)?.null_test())
    }
}
