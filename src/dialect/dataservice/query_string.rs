//! From a query string to a [`Query`]. Nothing unknown is skipped: a misspelt filter
//! must never return everything.

use std::collections::BTreeMap;

use super::cursor::Cursor;
use super::options;
use super::property_filter::PropertyFilters;
use crate::catalog::EntitySet;
use crate::dialect::percent::decode_query;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{CountMode, Direction, Query};

/// Each spelling of a parameter, with the one that it stands for.
const SPELLINGS: &[(&str, &str)] = &[
    ("$limit", "$limit"),
    ("$offset", "$offset"),
    ("$sort", "$sort"),
    ("$order", "$order"),
    ("$select", "$select"),
    ("$expand", "$expand"),
    ("$filter", "$filter"),
    ("$links", "$links"),
    ("$count", "$count"),
    ("$top", "$limit"),
    ("$skip", "$offset"),
    ("$orderby", "$sort"),
    ("limit", "$limit"),
    ("offset", "$offset"),
    ("sort", "$sort"),
    ("order", "$order"),
];

#[derive(Debug, Default)]
pub struct Parameters<'a> {
    pub query: Query,
    pub links: bool,
    pub count: Option<CountMode>,
    /// The pairs that every page of the list shares, as they came.
    pub unpaged: Vec<&'a str>,
}

pub fn parse<'a>(raw: &'a str, set: &EntitySet, max_depth: usize) -> Result<Parameters<'a>> {
    let mut given = BTreeMap::new();
    let mut filters = PropertyFilters::default();
    let mut unpaged = Vec::new();
    for raw_pair in pairs(raw) {
        let pair = decode_query(raw_pair)?;
        let (name, value) = pair.split_once('=').unwrap_or((&pair, ""));
        let parameter = parameter_named(name, set);
        match parameter {
            Some(parameter) if given.insert(parameter, value.to_owned()).is_some() => {
                let detail = format!("`{parameter}` is given more than once.");
                return Err(Error::new(Code::InvalidParameter, detail));
            }
            Some(_) => {}
            None => add_filter(&pair, set, &mut filters)?,
        }
        if !matches!(parameter, Some("$limit" | "$offset")) {
            unpaged.push(raw_pair);
        }
    }
    Ok(Parameters { unpaged, ..interpret(&given, filters, max_depth)? })
}

/// For the routes that take no parameters.
pub fn expect_none(raw: &str) -> Result<()> {
    pairs(raw).next().map_or(Ok(()), |pair| {
        let detail = format!("This route takes no parameters, but got `{}`.", excerpt(pair));
        Err(Error::new(Code::UnknownParameter, detail))
    })
}

/// Less `_`, which clients add to defeat caches.
fn pairs(raw: &str) -> impl Iterator<Item = &str> {
    raw.split('&').filter(|pair| !pair.is_empty() && pair.split('=').next() != Some("_"))
}

fn parameter_named(name: &str, set: &EntitySet) -> Option<&'static str> {
    let (_, parameter) = SPELLINGS.iter().find(|(spelling, _)| *spelling == name)?;
    (name.starts_with('$') || set.find_property(name).is_none()).then_some(parameter)
}

fn add_filter(pair: &str, set: &EntitySet, filters: &mut PropertyFilters) -> Result<()> {
    let mut cursor = Cursor::new(pair, pair);
    let path = cursor.path(&['/', '=', '<', '>', '!'])?;
    if let [name] = path.as_slice()
        && set.find_property(name).is_none()
        && set.find_association(name).is_none()
    {
        let detail =
            format!("`{}` is neither a parameter nor a property of `{}`.", excerpt(name), set.name);
        let known = SPELLINGS.iter().map(|(spelling, _)| *spelling).chain(set.property_names());
        return Err(Error::new(Code::UnknownParameter, detail).suggest(name, known));
    }
    filters.add(path, cursor.rest().trim_start_matches(' '))
}

fn interpret(
    given: &BTreeMap<&str, String>,
    filters: PropertyFilters,
    max_depth: usize,
) -> Result<Parameters<'static>> {
    let mut parameters = Parameters::default();
    let query = &mut parameters.query;
    let mut direction = Direction::Ascending;
    let mut prefix_paths = Vec::new();
    // In alphabetical order, so `$order` is known by the time of `$sort`.
    for (&name, text) in given {
        match name {
            "$count" if options::flag(name, text)? => parameters.count = Some(CountMode::Exact),
            "$count" => parameters.count = Some(CountMode::None),
            "$expand" => query.expand = options::expand(text, max_depth)?,
            "$filter" if !text.trim().is_empty() => {
                prefix_paths = filters.prefix_paths(text).ok_or_else(|| {
                    options::invalid(name, text, "a list of properties that each have a value")
                        .hint("For example: $filter=title&title=AC")
                })?;
            }
            "$limit" => query.limit = Some(options::number(name, text)?),
            "$links" => parameters.links = options::flag(name, text)?,
            "$offset" => query.offset = options::number(name, text)?,
            "$order" if !given.contains_key("$sort") => {
                return Err(Error::new(Code::InvalidParameter, "`$order` needs a `$sort`."));
            }
            "$order" => direction = options::direction(name, text)?,
            "$select" => query.select = options::select(text)?,
            "$sort" => query.sort = options::sort(name, text, direction)?,
            _ => {}
        }
    }
    query.filters = filters.finish(&prefix_paths);
    Ok(parameters)
}
