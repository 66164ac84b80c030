//! Keys in paths, also as OData writes them.

use crate::catalog::EntitySet;
pub use crate::dialect::kit::key::parse;
use crate::dialect::kit::query::expression;
use crate::dialect::kit::query::scanner::Scanner;
use crate::error::{Code, Error, Result};
use crate::operation::Form;

/// Parses a key that OData puts in brackets, already percent-decoded: `1`, `'a'` or
/// `order=1,line=2`.
pub fn parse_bracketed(text: &str, set: &EntitySet) -> Result<Vec<String>> {
    let mut scanner = Scanner::new("the key", text);
    let value = |scanner: &mut Scanner<'_>| -> Result<Option<String>> {
        let constant =
            expression::constant(scanner, 0)?.filter(|constant| constant.form != Form::Null);
        Ok(constant.map(|constant| constant.text))
    };
    let mut parts = scanner.list(|scanner| {
        if let Some(text) = value(scanner)? {
            return Ok((None, text));
        }
        let name = scanner.identifier()?;
        scanner.expect("=").map_err(|error| error.hint("Text goes in single quotes."))?;
        Ok((Some(name), value(scanner)?.ok_or_else(|| scanner.expected("a value"))?))
    })?;
    scanner.expect_end("a comma")?;

    let names: Vec<&str> = set.key.iter().map(|part| part.name.as_str()).collect();
    if parts.iter().any(|(name, _)| name.is_some()) {
        parts.sort_by_key(|(name, _)| names.iter().position(|part| name.as_deref() == Some(part)));
        if !parts.iter().map(|(name, _)| name.as_deref()).eq(names.iter().copied().map(Some)) {
            let detail =
                format!("The key of `{}` has the parts `{}`.", set.name, names.join("`, `"));
            return Err(Error::new(Code::InvalidKey, detail));
        }
    }
    Ok(parts.into_iter().map(|(_, text)| text).collect())
}

pub fn write(parts: &[String], out: &mut String) {
    crate::dialect::kit::key::write(parts, &["count", "metadata"], out);
}
