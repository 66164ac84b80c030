//! From the text of a file to its types, or to a message that says how to mend it.

use super::format::File;
use super::{Problem, SourceFile};
use crate::error::did_you_mean;

pub fn parse(file: &SourceFile) -> Result<File, Problem> {
    toml::from_str(&file.text).map_err(|error| {
        let byte = error.span().map_or(0, |span| span.start);
        Problem::error(explain(error.message(), file.text.get(..byte).unwrap_or_default()))
            .at(file, byte)
    })
}

/// serde puts what it found first, and then each thing that it expected, all in backticks.
fn explain(message: &str, before: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let (found, known) = (quoted.next().unwrap_or_default(), quoted.collect::<Vec<_>>());
    let advice = Some(did_you_mean(found, known.iter().copied()))
        .filter(|advice| !advice.is_empty())
        .unwrap_or_else(|| format!("; expected one of `{}`", known.join("`, `")));
    let header = before.rsplit('\n').next().unwrap_or_default().trim_start();
    let is_after_schema = ["[set.", "[function."].iter().any(|start| header.starts_with(start))
        && header.matches('.').count() == 2
        && header.ends_with('.');
    if message.starts_with("unknown variant") {
        format!("`{found}` is not one of the choices{advice}")
    } else if let Some(key) =
        header.trim_end().strip_suffix('=').filter(|_| message.starts_with("invalid"))
    {
        let key = key.trim_end().rsplit([' ', '{', ',']).next().unwrap_or_default();
        format!(
            "`{key}` has an {}",
            message
                .replace("a sequence", "a list in [ ]")
                .replace("a nonzero u32", "a number above 0")
        )
    } else if !message.starts_with("unknown field") {
        message.to_owned()
    } else if is_after_schema && !advice.ends_with('?') {
        format!(
            "`{found}` is not a key here; a name with its schema goes in quotes, as in [set.\"sales.item\"]"
        )
    } else {
        format!("`{found}` is not a key here{advice}")
    }
}
