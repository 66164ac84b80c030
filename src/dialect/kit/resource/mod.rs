//! For dialects whose entities are addressed by an id that need not be the key, show foreign keys
//! as references to such ids, and are listed in numbered pages.

mod cells;
mod input;
mod model;
mod page;
mod parameters;
mod reference;

pub use cells::{CellPath, KeyCells, cells_of_record, select_path};
pub use input::{OneEntity, is_left_to_database, reference, to_one, unknown_field};
pub use model::{Field, Model, Resource};
pub use page::{Page, Rows, Total, WriteEntity};
pub use parameters::{Parameters, whole_number};
pub use reference::{Plain, ReferenceValue, ToOne};

use http::Method;

use super::{Response, methods, response};
use crate::catalog::Property;
use crate::engine::Session;
use crate::error::Result;
use crate::operation::{Comparator, Constant, Expression, Form, Path};
use crate::value;

/// Refuses a method that the path does not take, and answers OPTIONS. GET in `offered` implies
/// HEAD.
pub fn check_method(
    method: &Method,
    offered: &[&str],
    session: &Session,
) -> Result<Option<Response>> {
    let mut all = Vec::new();
    if offered.contains(&"GET") {
        all.extend([("GET", false), ("HEAD", false)]);
    }
    let writing = ["POST", "PUT", "PATCH", "DELETE"].into_iter().filter(|it| offered.contains(it));
    all.extend(writing.map(|name| (name, true)));
    all.push(("OPTIONS", false));
    let allowed = methods::check(method, &all, session)?;
    Ok((method == Method::OPTIONS).then(|| response::options(&allowed)))
}

pub fn equals(path: Path, text: &str) -> Expression {
    let constant = Expression::Constant(Constant::new(Form::Bare, text));
    Expression::Compare(Expression::Path(path).into(), Comparator::Equal, constant.into())
}

/// Whether two texts are spellings of one value.
pub fn is_same_value(property: &Property, one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|text| value::parse(text, &property.value_type).ok());
    one.is_some() && one == other
}
