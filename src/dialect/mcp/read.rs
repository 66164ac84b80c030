//! The tool `read`.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::arguments::Arguments;
use super::page;
use super::scope::Scope;
use crate::dialect::kit::query::query_string;
use crate::error::{Code, Error, Result};
use crate::operation::Address;

/// Each is the `$` parameter of the same name.
const OPTIONS: [&str; 7] = ["filter", "select", "expand", "sort", "apply", "compute", "search"];

pub async fn run(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let set = scope.set(&arguments.name("set")?)?;
    let (mut pairs, mut bytes) = (Vec::new(), 0);
    for name in OPTIONS {
        let Some(text) = arguments.text(name)? else { continue };
        bytes += text.len();
        if bytes > scope.limits.query_bytes {
            return Err(Error::new(
                Code::BodyTooLarge,
                format!("The query is over {} bytes.", scope.limits.query_bytes),
            ));
        }
        pairs.push(format!("${name}={}", utf8_percent_encode(&text, NON_ALPHANUMERIC)));
    }
    let query =
        query_string::parse(&pairs.join("&"), "", scope.session.catalog(), set, scope.limits)
            .map(|it| (it.query, it.unset_alias));
    let (query, unset_alias) = query.map_err(with_syntax_help)?;
    if let Some(alias) = unset_alias {
        return Err(Error::new(Code::BadSyntax, format!("The alias `{alias}` has no value."))
            .hint("Write the value itself."));
    }
    page::to_json(&page::read(scope, Address::set(set), query, arguments).await?)
}

/// A model that makes a syntax error has usually written SQL.
fn with_syntax_help(error: Error) -> Error {
    if error.code != Code::BadSyntax || error.hint.is_some() || error.remedy.is_some() {
        return error;
    }
    error.hint(
        "This is OData and not SQL. The operators are words (eq ne gt ge lt le and or not in add sub mul divby), text is in single quotes, \
         a path has slashes, and totals go in `apply`, as in groupby((status),aggregate(price with sum as total,$count as n)).",
    )
}
