//! Tells whether two statements have seen the same data, on whichever connections they ran.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use sha2::{Digest, Sha256};

use crate::database::wire::Flight;

use crate::sql::Statement;
use crate::value::array_literal;

/// Two runs of this query give the same record only if nothing was committed between them. A standby's
/// snapshot does not list the running transactions, so while there are any the query gives null.
///
/// After a backend's crash a snapshot can come again, and the server's start time is the same. So
/// `$after_crash` must be something that recovery changes.
macro_rules! identify {
    ($after_crash:literal) => {
        concat!(
            "SELECT CASE WHEN NOT pg_catalog.pg_is_in_recovery() \
                OR pg_catalog.pg_snapshot_xmin(pg_catalog.pg_current_snapshot()) \
                = pg_catalog.pg_snapshot_xmax(pg_catalog.pg_current_snapshot()) \
             THEN ROW(pg_catalog.pg_current_snapshot(), pg_catalog.current_database(), \
                pg_catalog.current_setting('timezone'), pg_catalog.current_setting('search_path'), \
                pg_catalog.pg_postmaster_start_time(), ",
            $after_crash,
            ") END"
        )
    };
}

const IDENTIFY: &str = identify!("pg_catalog.pg_stat_get_bgwriter_stat_reset_time()");
/// Version 14 is slow to give statistics, but its recovery ends in a checkpoint.
const IDENTIFY_ON_14: &str = identify!("(pg_catalog.pg_control_checkpoint()).checkpoint_lsn");
const SHOW_SETTINGS: &str = "SELECT ARRAY(SELECT pg_catalog.current_setting(pg_catalog.unnest($1::pg_catalog.text[]), true))";

/// The other settings on which built-in casts and functions depend, and the claims.
const USUAL_SETTINGS: [&str; 9] = [
    "bytea_output",
    "datestyle",
    "default_text_search_config",
    "extra_float_digits",
    "intervalstyle",
    "lc_monetary",
    "lc_numeric",
    "lc_time",
    "request.jwt.claims",
];

/// A digest of a snapshot, of the run of the server that took it, and of some settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SnapshotId([u8; 32]);

/// The settings whose values are part of a [`SnapshotId`], as an array literal. They need no commit
/// to change, and two sessions can have different ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingNames(Option<Arc<str>>);

#[derive(Default)]
pub(in crate::database) enum Identification {
    #[default]
    Unwanted,
    Wanted(SettingNames),
    Asked(SettingNames),
    Answered(Option<SnapshotId>),
}

impl SettingNames {
    /// The usual settings and `names`, which must be in lower case.
    pub fn with(names: &BTreeSet<String>) -> Self {
        let all = BTreeSet::from_iter(names.iter().map(String::as_str).chain(USUAL_SETTINGS));
        Self(Some(array_literal(all, ',').into()))
    }

    /// The settings that a statement seems to depend on, judged by its text alone. Most statements only
    /// compare columns with parameters, and depend on none.
    pub fn likely_for(statement: &Statement) -> Self {
        static USUAL: LazyLock<SettingNames> =
            LazyLock::new(|| SettingNames::with(&BTreeSet::new()));
        let Statement { computes, reads_unknown_tables, text, .. } = statement;
        let converts = text.contains('\'') || text.contains("::");
        if *computes || *reads_unknown_tables || converts { USUAL.clone() } else { Self(None) }
    }

    pub fn as_str(&self) -> &str {
        self.0.as_deref().unwrap_or_default()
    }
}

impl Identification {
    pub fn ask_if_wanted(&mut self, flight: &mut Flight<'_>, server_version: Option<i32>) {
        let Self::Wanted(settings) = self else { return };
        let identify = if server_version == Some(14) { IDENTIFY_ON_14 } else { IDENTIFY };
        flight.keep_snapshot().command(identify, &[]);
        if let Some(names) = &settings.0 {
            flight.command(SHOW_SETTINGS, &[names]);
        }
        *self = Self::Asked(settings.clone());
    }

    /// A read that has ended may begin again on its connection, with another snapshot.
    pub fn forget_answer(&mut self) {
        if !matches!(self, Self::Wanted(_)) {
            *self = Self::Unwanted;
        }
    }

    /// Called at the end of a flight, with the values that the flight kept.
    pub fn take_answer(&mut self, values: Vec<Option<Vec<u8>>>) {
        let Self::Asked(settings) = self else { return };
        let values = values.into_iter().collect::<Option<Vec<_>>>().filter(|it| !it.is_empty());
        *self = Self::Answered(values.map(|values| {
            let digest = Sha256::new_with_prefix(settings.as_str()).chain_update(values.concat());
            SnapshotId(digest.finalize().into())
        }));
    }
}
