//! From a query string to a [`Query`]. Nothing unknown is skipped: a misspelt filter
//! must never return everything.

use super::Parameter;
use super::alias::Aliases;
use super::options::Level;
use super::options::{Options, WriteParameters};
use super::property_filter::{PropertyFilters, unquoted};
use super::scanner::Scanner;
use super::subject::Subject;
use crate::catalog::{Catalog, EntitySet};
use crate::dialect::kit::Limits;
use crate::dialect::kit::percent::decode_query;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::CsvOptions;
use crate::operation::Explain;
use crate::operation::{Expression, Path, Query, Transformation};

#[derive(Debug, Default)]
pub struct Parameters<'a> {
    pub query: Query,
    pub links: bool,
    pub explain: Option<Explain>,
    /// An alias that is used, and is null only because it has no value.
    pub unset_alias: Option<String>,
    pub format: Option<String>,
    pub csv: CsvOptions,
    pub write: WriteParameters,
    pub given: Vec<Parameter>,
    /// A `$filter` or a `$search` is there but says nothing.
    pub has_empty_filter: bool,
    /// The pairs of the URL that every page of the list shares, as they came.
    pub unpaged: Vec<&'a str>,
}

impl Parameters<'_> {
    /// Refuses any parameter that is not allowed. `request` names the kind of request in the error.
    pub fn allow_only(&self, request: &str, is_allowed: impl Fn(Parameter) -> bool) -> Result<()> {
        for &parameter in &self.given {
            if !is_allowed(parameter) {
                let detail = format!("`{}` cannot be used with {request}.", parameter.name());
                return Err(Error::new(Code::InvalidParameter, detail));
            }
        }
        Ok(())
    }
}

/// `posted` is the part of the query that came as a body. A paging parameter in the URL replaces
/// the same parameter in the body.
pub fn parse<'a>(
    in_url: &'a str,
    posted: &str,
    catalog: &Catalog,
    set: &EntitySet,
    limits: Limits,
) -> Result<Parameters<'a>> {
    if in_url.is_empty() && posted.is_empty() {
        return Ok(Parameters::default());
    }
    let mut given = Vec::new();
    let mut conditions = Vec::new();
    let mut aliases = Aliases::default();
    let mut unpaged = Vec::new();
    for raw in pairs(in_url) {
        match Pair::decode(raw, set)? {
            Pair::Alias(name, value) => aliases.add(&name, &value)?,
            Pair::Condition(condition) => conditions.push(condition),
            Pair::Option(parameter, value) => {
                given.push((parameter, value));
                if parameter.is_paging() {
                    continue;
                }
            }
        }
        unpaged.push(raw);
    }
    let replaced: Vec<Parameter> =
        given.iter().map(|&(parameter, _)| parameter).filter(|p| p.is_paging()).collect();
    for raw in pairs(posted.strip_prefix('?').unwrap_or(posted)) {
        match Pair::decode(raw, set)? {
            Pair::Condition(_) if raw.contains(['\r', '\n']) => return Err(broken_line(raw)),
            Pair::Alias(name, value) => aliases.add(&name, &value)?,
            Pair::Condition(condition) => conditions.push(condition),
            Pair::Option(parameter, _) if replaced.contains(&parameter) => {}
            Pair::Option(parameter, value) => given.push((parameter, value)),
        }
    }
    let parameters = interpret(&given, &conditions, &aliases, catalog, set, limits)?;
    Ok(Parameters { unpaged, unset_alias: aliases.into_unset(), ..parameters })
}

/// Reads `$format`, for the routes that take no other parameter.
pub fn only_format(raw: &str) -> Result<Option<String>> {
    let mut format = None;
    for pair in pairs(raw) {
        match decode_query(pair)?.strip_prefix("$format=") {
            Some(name) if format.is_none() => format = Some(name.to_owned()),
            _ => {
                let detail =
                    format!("This route takes no parameters, but got `{}`.", excerpt(pair));
                return Err(Error::new(Code::UnknownParameter, detail));
            }
        }
    }
    Ok(format)
}

/// Splits a query string into pairs, and skips `_`, which clients add to defeat caches. A body may
/// have each pair on a line of its own.
pub fn pairs(raw: &str) -> impl Iterator<Item = &str> {
    let pairs = raw.split('&').map(|pair| match pair.trim_ascii_end() {
        line if pair[line.len()..].contains(['\r', '\n']) => line.trim_ascii_start(),
        _ => pair.trim_ascii_start(),
    });
    pairs.filter(|pair| !pair.is_empty() && pair.split('=').next() != Some("_"))
}

enum Pair {
    Option(Parameter, String),
    Alias(String, String),
    Condition(String),
}

impl Pair {
    fn decode(raw: &str, set: &EntitySet) -> Result<Self> {
        let pair = decode_query(raw)?;
        let (name, value) = pair.split_once('=').unwrap_or((&pair, ""));
        if is_alias(name, set) {
            return Ok(Self::Alias(name.to_owned(), value.to_owned()));
        }
        // A property that is called `limit`, `sort` or the like wins over the parameter.
        let parameter = match Parameter::named(name) {
            Some(parameter)
                if parameter.yields_to_property() && set.find_association(name).is_some() =>
            {
                return Ok(Self::Condition(pair));
            }
            Some(parameter)
                if (name.starts_with('$') && !parameter.yields_to_property())
                    || set.find_property(name).is_none() =>
            {
                parameter
            }
            _ => return Ok(Self::Condition(pair)),
        };
        if parameter == Parameter::Search && raw.contains(['\r', '\n']) {
            return Err(broken_line(raw));
        }
        Ok(Self::Option(parameter, value.to_owned()))
    }
}

pub fn is_alias(name: &str, set: &EntitySet) -> bool {
    let is_word =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || c == '_');
    name.strip_prefix('@').is_some_and(is_word)
        && set.find_property(name).is_none()
        && set.find_association(name).is_none()
}

fn broken_line(pair: &str) -> Error {
    Error::new(Code::BadSyntax, format!("`{}` has a line break in it.", excerpt(pair)))
        .hint("Put & between parameters, and write a line break in a value as %0A.")
}

fn interpret(
    given: &[(Parameter, String)],
    conditions: &[String],
    aliases: &Aliases,
    catalog: &Catalog,
    set: &EntitySet,
    limits: Limits,
) -> Result<Parameters<'static>> {
    let mut options =
        Options::new(Level { subject: Subject { catalog, set: Some(set) }, limits, depth: 0 });
    let mut filter = None;
    for (parameter, value) in given {
        if *parameter != Parameter::Filter {
            options.read(
                *parameter,
                &mut Scanner::new(parameter.name(), value).with_aliases(aliases),
            )?;
        } else if filter.is_some() {
            return Err(parameter.repeated());
        } else {
            filter = Some(value);
        }
    }
    let steps = || options.query.apply.iter().chain(&options.compute);
    let is_grouped = steps().any(|step| matches!(step, Transformation::Group { .. }));
    let made = made_paths(steps());
    let mut filters = PropertyFilters::default();
    for condition in conditions {
        let mut scanner = Scanner::new(condition, condition);
        let path = scanner.path(&['/', '=', '<', '>', '!'])?;
        if !made.contains(&path) {
            check_known(&path, set)?;
        }
        let condition = unquoted(scanner.rest(), &path, set, catalog);
        filters.add(path, &condition)?;
    }
    if let Some(filter) = filter
        && !filters.take_as_prefixes(filter)
    {
        options
            .read(Parameter::Filter, &mut Scanner::new("$filter", filter).with_aliases(aliases))?;
    }

    let is_empty_filter = |(parameter, value): &(Parameter, String)| {
        matches!(parameter, Parameter::Filter | Parameter::Search) && value.trim().is_empty()
    };
    let has_empty_filter = given.iter().any(is_empty_filter);
    let Options { links, csv, explain, .. } = options;
    let format = options.format.take();
    let write = std::mem::take(&mut options.write);
    let mut query = options.finish()?;
    // A filter on a path that the aggregated result does not have applies before the aggregation.
    let mut before = Vec::new();
    for (path, condition) in filters.finish() {
        let is_on_result = !is_grouped || made.contains(&path);
        if is_on_result { query.filters.push(condition) } else { before.push(condition) }
    }
    if !before.is_empty() {
        query.apply.insert(0, Transformation::Filter(Expression::And(before)));
    }
    let given = given.iter().map(|&(parameter, _)| parameter).collect();
    Ok(Parameters {
        query,
        links,
        explain,
        unset_alias: None,
        format,
        csv,
        write,
        given,
        has_empty_filter,
        unpaged: Vec::new(),
    })
}

/// The paths that the steps give the result: those of the last grouping, and what is computed after it.
fn made_paths<'t>(steps: impl Iterator<Item = &'t Transformation>) -> Vec<Path> {
    let mut paths = Vec::new();
    for step in steps {
        match step {
            Transformation::Group { keys, aggregates } => {
                paths = keys
                    .iter()
                    .cloned()
                    .chain(aggregates.iter().map(|total| vec![total.name.clone()]))
                    .collect();
            }
            Transformation::Compute(values) => {
                paths.extend(values.iter().map(|(name, _)| vec![name.clone()]))
            }
            Transformation::Filter(_) => {}
        }
    }
    paths
}

fn check_known(path: &Path, set: &EntitySet) -> Result<()> {
    match path.as_slice() {
        [name] if set.find_property(name).is_none() && set.find_association(name).is_none() => {
            set.check_in_service(name)?;
            let detail = format!(
                "`{}` is neither a parameter nor a property of `{}`.",
                excerpt(name),
                set.name
            );
            let known = Parameter::spellings().chain(set.property_names());
            Err(Error::new(Code::UnknownParameter, detail).suggest(name, known))
        }
        _ => Ok(()),
    }
}
