//! The query string. It becomes a tree that has names, and no relationships yet.

mod filter;
mod scanner;
mod select;
mod tree;

use percent_encoding::percent_decode_str;

pub use tree::{EmbedItem, Item, Node, ParseOptions, not_embedded};

use super::error::Pgrst;
use crate::error::{Result, excerpt};
use crate::operation::relational::Field;
use scanner::Scanner;

#[derive(Default)]
pub struct Parameters {
    pub root: Node,
    pub columns: Option<Vec<String>>,
    pub on_conflict: Option<Vec<String>>,
    /// The parameters that are arguments of a function.
    pub arguments: Vec<(String, String)>,
    /// The first parameter that has no `=`. It may have been meant as a filter.
    pub without_value: Option<String>,
}

pub fn parameters(query: &str, options: ParseOptions) -> Result<Parameters> {
    let pairs = pairs(query)?;
    let first = |name: &str| {
        pairs.iter().find(|(own, _)| own == name).and_then(|(_, value)| value.as_deref())
    };
    let mut parsed = Parameters {
        root: Node {
            items: select::select(first("select").unwrap_or("*"), options.max_nesting)?,
            ..Node::default()
        },
        columns: first("columns").map(names).transpose()?,
        on_conflict: first("on_conflict").map(names).transpose()?,
        ..Parameters::default()
    };
    for (name, value) in &pairs {
        match value {
            _ if ["select", "columns", "on_conflict"].contains(&name.as_str()) => {}
            Some(value) => parsed.add(name, value, options)?,
            None => _ = parsed.without_value.get_or_insert_with(|| name.clone()),
        }
    }
    Ok(parsed)
}

/// Clients leave the `%` of a pattern as it is, so one without two hex digits stands for itself.
pub fn pairs(query: &str) -> Result<Vec<(String, Option<String>)>> {
    let decode = |raw: &str| {
        let spaced = raw.replace('+', " ");
        let text = percent_decode_str(&spaced).decode_utf8().ok().filter(|it| !it.contains('\0'));
        text.map(String::from).ok_or_else(|| {
            Pgrst::BadQuery.error(format!("'{}' is not UTF-8, or has a NUL.", excerpt(raw)))
        })
    };
    let pair = |pair: &str| match pair.split_once('=') {
        Some((name, value)) => Ok((decode(name)?, Some(decode(value)?))),
        None => Ok((decode(pair)?, None)),
    };
    query.split('&').filter(|it| !it.is_empty()).map(pair).collect()
}

impl Parameters {
    fn add(&mut self, name: &str, value: &str, options: ParseOptions) -> Result<()> {
        let mut scanner = Scanner::new("parameter name", name);
        let mut path = scanner.names(".")?;
        let field = Field { name: path.pop().unwrap_or_default(), path: scanner.json_path()? };
        scanner.end()?;
        // A quoted name is always that of a column.
        match name.rsplit('.').next().unwrap_or(name) {
            "order" => {
                let (node, order) = (self.root.at(&path, options)?, select::order(value)?);
                if node.order.is_empty() {
                    node.order = order;
                }
            }
            "limit" => self.root.at(&path, options)?.limit = number(value),
            "offset" => self.root.at(&path, options)?.offset = number(value).unwrap_or_default(),
            word @ ("and" | "or") => {
                let is_negated = path.pop_if(|it| it == "not").is_some();
                let tree = filter::logic(word == "or", is_negated, value, options.max_nesting)?;
                self.root.at(&path, options)?.conditions.push(tree);
            }
            _ => match filter::filter(field.clone(), value) {
                Ok(condition) => self.root.at(&path, options)?.conditions.push(condition),
                Err(_) if options.takes_arguments => {
                    self.arguments.push((field.name, value.to_owned()))
                }
                Err(error) => return Err(error),
            },
        }
        Ok(())
    }
}

fn names(text: &str) -> Result<Vec<String>> {
    let mut scanner = Scanner::new("list of columns", text);
    let mut names = scanner.names(",")?;
    scanner.end()?;
    names.sort_unstable();
    names.dedup();
    Ok(names)
}

/// What is no number is ignored, as clients send `limit=undefined`.
fn number(text: &str) -> Option<i64> {
    text.trim().parse::<i128>().ok().map(|it| it.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
}
