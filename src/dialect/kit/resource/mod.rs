//! What HAL and CDM have in common: entities that go by a functional key, whose foreign keys are
//! references to other such keys, in numbered pages.

mod cells;
mod input;
mod model;
mod page;
mod parameters;
mod reference;
mod version;

pub use cells::{KeySpots, Spot, cells_of_record, fetch};
pub use input::{OneEntity, is_left_to_database, reference, to_one, unknown_field};
pub use model::{Field, Model};
pub use page::{Page, Rows, WriteEntity};
pub use parameters::Parameters;
pub use reference::{Lead, Plain, ToOne};
pub use version::{guard_links, version};

use http::Method;

use super::{Response, response};
use crate::catalog::Property;
use crate::error::{Error, Result};
use crate::operation::{Comparator, Constant, Expression, Form, Path};
use crate::value;

/// Refuses a method that the path does not take, and answers OPTIONS. `offered` has no HEAD.
pub fn check_method(
    method: &Method,
    offered: &[&str],
    takes_writes: bool,
) -> Result<Option<Response>> {
    let all = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"].into_iter();
    let all = all.filter(|&name| offered.contains(&if name == "HEAD" { "GET" } else { name }));
    let usable = all.clone().filter(|name| takes_writes || ["GET", "HEAD"].contains(name));
    let allowed = usable.clone().chain(["OPTIONS"]).collect::<Vec<_>>().join(", ");
    match method.as_str() {
        "OPTIONS" => Ok(Some(response::options(&allowed))),
        name if usable.clone().any(|it| it == name) => Ok(None),
        name if all.clone().any(|it| it == name) => Err(Error::read_only(&allowed)),
        _ => Err(Error::takes_only(&allowed)),
    }
}

pub fn equals(path: Path, text: &str) -> Expression {
    let constant = Expression::Constant(Constant::new(Form::Bare, text));
    Expression::Compare(Expression::Path(path).into(), Comparator::Equal, constant.into())
}

/// Whether two texts are spellings of one value.
pub fn is_same(property: &Property, one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|text| value::parse(text, &property.value_type).ok());
    one.is_some() && one == other
}
