//! The settings of a role or a function that PostgreSQL reads only when a session, a transaction or a
//! statement starts. They have no effect on a request unless the gateway applies them.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TransactionSettings {
    /// Zero switches the server's timeout off.
    pub statement_timeout: Option<Duration>,
    pub isolation: Option<IsolationLevel>,
    pub is_read_only: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum IsolationLevel {
    #[default]
    ReadCommitted,
    RepeatableRead,
    Serializable,
}

impl TransactionSettings {
    /// Each of `settings` is `name=value`, as `pg_proc` and `pg_db_role_setting` have it.
    pub fn among(settings: &[String]) -> Self {
        let mut found = Self::default();
        for (name, value) in settings.iter().filter_map(|it| it.split_once('=')) {
            let value = value.trim().to_ascii_lowercase();
            match name {
                "statement_timeout" => found.statement_timeout = duration(&value),
                "default_transaction_isolation" => {
                    found.isolation = Some(IsolationLevel::named(&value))
                }
                "default_transaction_read_only" => {
                    found.is_read_only = value == "on" || value.starts_with(['t', 'y', '1'])
                }
                _ => {}
            }
        }
        found
    }
}

impl IsolationLevel {
    pub fn named(name: &str) -> Self {
        match name {
            "repeatable read" => Self::RepeatableRead,
            "serializable" => Self::Serializable,
            _ => Self::ReadCommitted,
        }
    }
}

/// A number with no unit counts milliseconds.
fn duration(value: &str) -> Option<Duration> {
    let number = value.trim_end_matches(char::is_alphabetic);
    let seconds = match &value[number.len()..] {
        "us" => 1e-6,
        "" | "ms" => 1e-3,
        "s" => 1.0,
        "min" => 60.0,
        "h" => 3_600.0,
        "d" => 86_400.0,
        _ => return None,
    };
    Duration::try_from_secs_f64(number.trim().parse::<f64>().ok()? * seconds).ok()
}
