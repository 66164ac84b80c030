//! The value of `cache_control`: directives of the `Cache-Control` header.

use std::fmt::{self, Display, Formatter};

use serde::Deserialize;

use crate::error::did_you_mean;

const FLAGS: [&str; 9] = [
    "immutable",
    "must-revalidate",
    "must-understand",
    "no-cache",
    "no-store",
    "no-transform",
    "private",
    "proxy-revalidate",
    "public",
];
const DURATIONS: [&str; 4] = ["max-age", "s-maxage", "stale-if-error", "stale-while-revalidate"];

/// A cache ignores a directive that it does not know, so a misspelt one is refused here.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, with = "String", description = ""))]
#[serde(try_from = "String")]
pub struct CacheControl(Vec<String>);

impl CacheControl {
    /// Narrows the directives for an answer that also shows or tests the rows of another set.
    pub fn restrict_by(&mut self, other: Option<&Self>) {
        let other_has = |directive: &str| other.is_some_and(|other| other.has(directive));
        if other_has("no-store") {
            self.0 = vec!["no-store".into()];
        } else if !other_has("public") {
            self.0.retain(|directive| directive != "public");
        }
        if other_has("private") && !self.has("private") {
            self.0.insert(0, "private".into());
        }
    }

    fn has(&self, directive: &str) -> bool {
        self.0.iter().any(|own| own == directive)
    }
}

impl TryFrom<String> for CacheControl {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let all = Self(text.split(',').map(|it| it.trim().to_ascii_lowercase()).collect());
        for directive in &all.0 {
            let (name, seconds) = directive.split_once('=').unwrap_or((directive, ""));
            if DURATIONS.contains(&name) {
                if seconds.is_empty() || !seconds.bytes().all(|it| it.is_ascii_digit()) {
                    return Err(format!("`{name}` needs a number of seconds, as in `{name}=60`"));
                }
            } else if !FLAGS.contains(&directive.as_str()) {
                let advice = did_you_mean(name, FLAGS.into_iter().chain(DURATIONS));
                return Err(format!(
                    "`{}` is not a directive of Cache-Control{advice}",
                    directive.escape_debug()
                ));
            }
        }
        if all.has("public") && all.has("private") {
            return Err("an answer cannot be both `public` and `private`".into());
        }
        Ok(all)
    }
}

impl Display for CacheControl {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(", "))
    }
}
