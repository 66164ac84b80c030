//! The preferences that PostgREST's protocol has.

use http::HeaderMap;

use super::error::Pgrst;
use super::settings::TransactionEnd;
use crate::dialect::kit::Preferences;
use crate::engine::WriteMode;
use crate::error::Result;
use crate::operation::CountMode;

/// Those with a fixed set of values, in the order in which an answer lists them.
const CHOICES: [(&str, &[&str]); 7] = [
    ("resolution", &["merge-duplicates", "ignore-duplicates"]),
    ("missing", &["default", "null"]),
    ("return", &["representation", "minimal", "headers-only"]),
    ("count", &["exact", "planned", "estimated"]),
    ("tx", &["commit", "rollback"]),
    ("handling", &["strict", "lenient"]),
    ("read", &["primary"]),
];

#[derive(Default)]
pub struct Prefer {
    chosen: [Option<&'static str>; CHOICES.len()],
    pub time_zone: Option<String>,
    pub reads_primary: bool,
    max_affected: Option<i64>,
    invalid: Vec<String>,
    /// Why the header cannot be trusted not to have asked for a rollback or a limit.
    write_refusal: Option<String>,
}

impl Prefer {
    pub fn of(headers: &HeaderMap, end: TransactionEnd) -> Self {
        let given = Preferences::of(headers);
        let mut prefer = Self::default();
        prefer.invalid.extend(given.syntax_error());
        // The first value of a preference counts.
        for (name, value) in given.all().iter().rev() {
            let choice = CHOICES.iter().zip(&mut prefer.chosen).find(|((own, _), _)| own == name);
            match (name.as_str(), choice) {
                ("timezone", _) => prefer.time_zone = Some(value.clone()),
                ("max-affected", _) if let Ok(rows) = value.parse() => {
                    prefer.max_affected = Some(rows)
                }
                (_, Some(((_, values), slot)))
                    if let Some(own) = values.iter().find(|it| it.eq_ignore_ascii_case(value)) =>
                {
                    *slot = Some(*own).filter(|_| name != "tx" || end.allows_override);
                }
                _ => prefer.invalid.insert(
                    0,
                    if value.is_empty() { name.clone() } else { format!("{name}={value}") },
                ),
            }
        }
        prefer.reads_primary = prefer.is("read", "primary");
        if let WriteMode::Refused(reason) = given.writes()
            && end.allows_override
        {
            prefer.write_refusal = Some(reason);
        }
        prefer
    }

    pub fn get(&self, name: &str) -> Option<&'static str> {
        CHOICES.iter().zip(self.chosen).find(|((own, _), _)| *own == name)?.1
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.get(name) == Some(value)
    }

    pub fn write_mode(&self, end: TransactionEnd) -> WriteMode {
        match &self.write_refusal {
            Some(reason) => WriteMode::Refused(reason.clone()),
            None if self.get("tx").map_or(end.rolls_back, |it| it == "rollback") => {
                WriteMode::RolledBack
            }
            None => WriteMode::Committed,
        }
    }

    pub fn count(&self) -> CountMode {
        match self.get("count") {
            Some("exact") => CountMode::Exact,
            Some("planned") => CountMode::Estimated,
            Some(_) => CountMode::Auto,
            None => CountMode::None,
        }
    }

    /// The limit holds only with strict handling.
    pub fn max_affected(&self) -> Option<i64> {
        self.max_affected.filter(|_| self.is("handling", "strict"))
    }

    pub fn check(&self) -> Result<()> {
        if self.is("handling", "strict") && !self.invalid.is_empty() {
            return Err(Pgrst::BadPreference.detailed(
                "With handling=strict, every preference must be valid.",
                format!("Invalid preferences: {}", self.invalid.join(", ")),
            ));
        }
        Ok(())
    }

    /// The values for `Preference-Applied`. `also` names the preferences that apply only to this kind of request.
    pub fn applied(&self, also: &[&str]) -> Vec<String> {
        let applies = |name: &str| {
            ["count", "tx", "handling", "read"].contains(&name) || also.contains(&name)
        };
        let chosen = CHOICES.iter().zip(self.chosen).filter(|((name, _), _)| applies(name));
        let mut all = Vec::from_iter(
            chosen.filter_map(|((name, _), value)| Some(format!("{name}={}", value?))),
        );
        all.extend(self.time_zone.iter().map(|zone| format!("timezone={zone}")));
        all.extend(
            self.max_affected()
                .filter(|_| applies("max-affected"))
                .map(|rows| format!("max-affected={rows}")),
        );
        all
    }
}
