//! The `Prefer` header of RFC 7240.

use http::{HeaderMap, HeaderName};

use super::list_header::split_unquoted;
use crate::engine::{RequestSettings, WriteMode};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::CountMode;

pub const PREFERENCE_APPLIED: HeaderName = HeaderName::from_static("preference-applied");

const KNOWN: [&str; 7] =
    ["compatibility", "count", "handling", "max-affected", "read", "return", "tx"];

/// The preferences that hold in every dialect that has no rules of its own for them.
const COMMON: [(&str, &str); 3] = [("read", "primary"), ("tx", "rollback"), ("handling", "strict")];

#[derive(Default)]
pub struct RequestOptions {
    pub reads_primary: bool,
    pub writes: WriteMode,
    pub settings: RequestSettings,
    /// The preferences to report as applied, with any answer.
    pub applied: Vec<String>,
}

impl RequestOptions {
    pub fn preferred_in(headers: &HeaderMap) -> Result<Self> {
        let preferences = Preferences::of(headers);
        if preferences.is_strict() {
            preferences.check()?;
        }
        let applied = COMMON.iter().filter(|(name, value)| preferences.is(name, value));
        Ok(Self {
            reads_primary: preferences.is("read", "primary"),
            writes: preferences.writes(),
            settings: RequestSettings::default(),
            applied: applied.map(|(name, value)| format!("{name}={value}")).collect(),
        })
    }
}

#[derive(Default)]
pub struct Preferences {
    /// Names in lower case, and values with no quotes. Many clients separate preferences by
    /// semicolons, so what the RFC calls parameters is here too, after all the preferences.
    pairs: Vec<(String, String)>,
    /// The first part that could not be read.
    unreadable: Option<String>,
}

impl Preferences {
    pub fn of(headers: &HeaderMap) -> Self {
        let mut preferences = Self::default();
        let mut parameters = Vec::new();
        for line in headers.get_all("prefer") {
            let line = String::from_utf8_lossy(line.as_bytes());
            for element in split_unquoted(&line, ',') {
                for (place, text) in split_unquoted(element, ';').map(str::trim_ascii).enumerate() {
                    match pair(text) {
                        Some(pair) if place == 0 => preferences.pairs.push(pair),
                        Some(pair) => parameters.push(pair),
                        None if text.is_empty() => {}
                        None => {
                            preferences.unreadable.get_or_insert_with(|| excerpt(text));
                        }
                    }
                }
            }
        }
        preferences.pairs.append(&mut parameters);
        preferences
    }

    /// If a preference is given twice, the first value counts.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.pairs.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.get(name).is_some_and(|own| own.eq_ignore_ascii_case(value))
    }

    pub fn count(&self) -> Option<CountMode> {
        CountMode::from_name(self.get("count")?)
    }

    /// An unknown preference is ignored, unless the client has sent `handling=strict`.
    pub fn is_strict(&self) -> bool {
        self.is("handling", "strict")
    }

    /// Fails if any preference is unknown or has an invalid value.
    pub fn check(&self) -> Result<()> {
        if let Some(detail) = self.syntax_error() {
            return Err(Error::new(Code::InvalidParameter, detail));
        }
        match self.pairs.iter().find(|(name, value)| !is_understood(name, value)) {
            None => Ok(()),
            Some((name, value)) if KNOWN.contains(&name.as_str()) => {
                let detail = format!("The preference `{name}` cannot be `{}`.", excerpt(value));
                Err(Error::new(Code::InvalidParameter, detail))
            }
            Some((name, _)) => {
                let detail =
                    format!("`{}` is not a preference that the gateway knows.", excerpt(name));
                Err(Error::new(Code::InvalidParameter, detail).suggest(name, KNOWN))
            }
        }
    }

    /// A malformed header may have been meant as a guard or a dry run, so it refuses every write.
    pub fn writes(&self) -> WriteMode {
        if let Some(detail) = self.syntax_error() {
            return WriteMode::Refused(detail);
        }
        if let Some(value) = self.get("tx")
            && !is_understood("tx", value)
        {
            return WriteMode::Refused(format!(
                "The preference `tx` must be `commit` or `rollback`, not `{}`.",
                excerpt(value)
            ));
        }
        if self.is("tx", "rollback") { WriteMode::RolledBack } else { WriteMode::Committed }
    }

    pub fn all(&self) -> &[(String, String)] {
        &self.pairs
    }

    pub fn syntax_error(&self) -> Option<String> {
        self.unreadable
            .as_ref()
            .map(|text| format!("The Prefer header cannot be read at `{text}`."))
    }
}

fn is_understood(name: &str, value: &str) -> bool {
    let is_among = |choices: &[&str]| choices.iter().any(|it| it.eq_ignore_ascii_case(value));
    match name {
        "compatibility" => is_among(&["none"]),
        "count" => CountMode::from_name(value).is_some(),
        "handling" => is_among(&["strict", "lenient"]),
        "max-affected" => value.parse::<u64>().is_ok(),
        "read" => is_among(&["primary"]),
        "return" => is_among(&["representation", "minimal"]),
        "tx" => is_among(&["commit", "rollback"]),
        _ => false,
    }
}

/// A bare value may be more than a token, as in `timezone=Europe/Oslo`, which clients do send.
fn pair(text: &str) -> Option<(String, String)> {
    let (name, value) = text.split_once('=').unwrap_or((text, ""));
    let name = HeaderName::try_from(name.trim_ascii()).ok()?;
    let value = value.trim_ascii();
    let value = match value.strip_prefix('"') {
        Some(quoted) => unquote(quoted)?,
        None if value.contains([' ', '\t', '"', '=']) => return None,
        None => value.to_owned(),
    };
    Some((name.to_string(), value))
}

/// `text` follows the opening quote, and must end with the closing one.
fn unquote(text: &str) -> Option<String> {
    let mut value = String::new();
    let mut characters = text.chars();
    loop {
        match characters.next()? {
            '\\' => value.push(characters.next()?),
            '"' => return characters.as_str().is_empty().then_some(value),
            character => value.push(character),
        }
    }
}
