//! Properties that a request computes. Wherever the request names one, its expression is put in its place.

use std::sync::Arc;

use super::expression::{Scope, Size};
use super::{Computed, Tables, Term};
use crate::catalog::Property;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::Expression;

const MAX_COMPUTED: usize = 100;

/// One computed property can be made of another, so the parser's limit on depth does not cover them.
const MAX_HEIGHT: usize = 128;

impl Scope<'_> {
    pub(super) fn compute(&mut self, name: &str, expression: &Expression) -> Result<()> {
        let set = self.tables.root();
        let is_taken =
            set.properties.iter().any(|it| it.nesting.first().unwrap_or(&it.name) == name)
                || set.find_association(name).is_some()
                || self.tables.find_computed(name).is_some();
        if is_taken {
            let detail = format!("The result would have the property `{}` twice.", excerpt(name));
            return Err(Error::new(Code::InvalidParameter, detail)
                .hint("Give the computed value another name."));
        }
        if self.tables.computed.len() == MAX_COMPUTED {
            return Err(Error::new(
                Code::TooComplex,
                format!("A read may compute at most {MAX_COMPUTED} values."),
            ));
        }
        let term = self.term(expression)?;
        if Size::of(&term).height > MAX_HEIGHT {
            let detail = format!(
                "`{}` nests over {MAX_HEIGHT} deep, with the values that it is made of.",
                excerpt(name)
            );
            return Err(Error::new(Code::TooDeep, detail));
        }
        let computed = Computed::new(name, term, self.tables);
        self.tables.computed.push(computed);
        Ok(())
    }
}

impl Computed {
    /// The next computed property of `tables`, with a column name that no other has.
    pub(super) fn new(name: &str, term: Term, tables: &Tables) -> Self {
        let mut column = format!("computed{}", tables.computed.len());
        while tables.root().all_properties().any(|it| it.column == column) {
            column.push('_');
        }
        let property = Property::derived(&[name.to_owned()], column, term.value_type.clone());
        Self { property: Arc::new(property), term }
    }
}
