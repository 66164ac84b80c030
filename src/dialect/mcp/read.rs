//! The tool `read`.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::arguments::Arguments;
use super::page;
use super::scope::Scope;
use crate::catalog::EntitySet;
use crate::dialect::kit::query::query_string;
use crate::error::{Code, Error, Result};
use crate::operation::Address;

/// Each is the `$` parameter of the same name.
const OPTIONS: [&str; 7] = ["filter", "select", "expand", "sort", "apply", "compute", "search"];

pub async fn run(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let set = scope.set(&arguments.name("set")?)?;
    read(scope, set, arguments).await.map_err(|error| with_property_help(error, set, arguments))
}

async fn read(scope: &Scope, set: &EntitySet, arguments: &Arguments<'_>) -> Result<String> {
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

/// An unknown property is often a habit from SQL, for which the nearest name is no help.
fn with_property_help(error: Error, set: &EntitySet, arguments: &Arguments<'_>) -> Error {
    if error.code != Code::UnknownProperty {
        return error;
    }
    let [filter, select, apply] = ["filter", "select", "apply"]
        .map(|name| arguments.text(name).ok().flatten().unwrap_or_default());
    let Some(unknown) = error.facts.unknown_name.clone() else { return error };
    let starts_path = |separator: char| {
        unknown
            .split_once(separator)
            .is_some_and(|(first, _)| set.find_association(first).is_some())
    };
    let hint = if starts_path('.') {
        "A path has slashes, as in category/name."
    } else if starts_path('/') {
        "For a property of a related row, use `expand`, or `compute` as in category/name as category_name."
    } else if unknown.contains('(') && select.contains(&unknown) {
        "`select` takes only names. Totals go in `apply`, as in aggregate($count as n), and other values in `compute`."
    } else if error.hint.is_none() && filter.contains(&format!("\"{unknown}\"")) {
        "Double quotes are for names. Put text in single quotes."
    } else if !apply.is_empty()
        && filter.contains(&unknown)
        && set.find_property(&unknown).is_some()
    {
        "`filter` tests the groups. To test the rows before they are grouped, start `apply` with filter(…)/."
    } else {
        return error;
    };
    error.hint(hint)
}
