//! Tells whether two statements have seen the same data, on whichever connections they ran.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use sha2::{Digest, Sha256};

use crate::database::Transaction;
use crate::database::wire::Flight;
use crate::error::Result;
use crate::sql::Statement;
use crate::value::array_literal;

/// The settings on which built-in casts, operators and functions depend, and the claims.
const USUAL_SETTINGS: [&str; 11] = [
    "bytea_output",
    "datestyle",
    "default_text_search_config",
    "extra_float_digits",
    "intervalstyle",
    "lc_monetary",
    "lc_numeric",
    "lc_time",
    "request.jwt.claims",
    "search_path",
    "timezone",
];

/// A digest of a snapshot, of the run of the server that took it, and of some settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SnapshotId([u8; 32]);

/// The settings whose values are part of a [`SnapshotId`], as an array literal. They need no commit
/// to change, and two sessions can have different ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingNames(Arc<str>);

#[derive(Default)]
pub(in crate::database) enum Identification {
    #[default]
    Unwanted,
    Wanted(SettingNames),
    Asked(SettingNames),
    Answered(Option<SnapshotId>),
}

impl SettingNames {
    /// The usual settings and these, which are in small letters.
    pub fn with(names: &BTreeSet<String>) -> Self {
        let all = BTreeSet::from_iter(names.iter().map(String::as_str).chain(USUAL_SETTINGS));
        Self(array_literal(all, ',').into())
    }

    pub fn size_bytes(&self) -> usize {
        self.0.len()
    }
}

impl Default for SettingNames {
    fn default() -> Self {
        static USUAL: LazyLock<SettingNames> =
            LazyLock::new(|| SettingNames::with(&BTreeSet::new()));
        USUAL.clone()
    }
}

impl Identification {
    pub fn ask_if_wanted(&mut self, flight: &mut Flight<'_>) {
        if let Self::Wanted(settings) = self {
            flight.ask_for_snapshot().command(include_str!("id.sql"), &[&settings.0]);
            *self = Self::Asked(settings.clone());
        }
    }

    /// A read that has ended may begin again on its connection, with another snapshot.
    pub fn forget_answer(&mut self) {
        if !matches!(self, Self::Wanted(_)) {
            *self = Self::Unwanted;
        }
    }

    /// For the end of a flight, with the record that it gave.
    pub fn take_answer(&mut self, record: Option<Vec<u8>>) {
        if let Self::Asked(settings) = self {
            let digest =
                |record: Vec<u8>| Sha256::new_with_prefix(&*settings.0).chain_update(record);
            *self = Self::Answered(record.map(|it| SnapshotId(digest(it).finalize().into())));
        }
    }
}

impl Transaction {
    /// Has the snapshot identified just after the next statement, in the same flight.
    ///
    /// A read of one statement takes a new snapshot for that. If the id is one that was known before
    /// the statement was sent, nothing was committed in between, and so it is the statement's too.
    pub fn identify_snapshot_later(&mut self, settings: &SettingNames) {
        self.identification = Identification::Wanted(settings.clone());
    }

    /// `None` if it has not been asked for, or if the snapshot cannot be told from others.
    pub fn snapshot_id(&self) -> Option<SnapshotId> {
        if let Identification::Answered(id) = self.identification { id } else { None }
    }

    /// For a read of several statements, which is begun if need be. `next` is the one that follows.
    pub async fn identify_snapshot(
        &mut self,
        settings: &SettingNames,
        next: &Statement,
    ) -> Result<Option<SnapshotId>> {
        if !matches!(self.identification, Identification::Answered(_)) {
            self.identify_snapshot_later(settings);
            self.prepare_to_read(next).await?;
        }
        Ok(self.snapshot_id())
    }
}
