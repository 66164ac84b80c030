//! Which schemas are exposed.

use tokio_postgres::{Error, Transaction};

use super::text::texts;
use crate::error::did_you_mean;

#[derive(Clone, Copy)]
pub enum Schemas<'a> {
    Named(&'a [String]),
    /// The schemas that were on the search path `before` stay first. The first schema gives its sets
    /// their short names, and `"$user"` could come to stand before it.
    SearchPath {
        before: &'a [String],
    },
}

impl Schemas<'_> {
    /// Also returns the named schemas that do not exist, each with advice.
    pub(super) async fn resolve(
        self,
        transaction: &Transaction<'_>,
    ) -> Result<(Vec<String>, Vec<(String, String)>), Error> {
        transaction.batch_execute("set local search_path to default").await?;
        let row = transaction.query_typed_one(include_str!("schemas.sql"), &[]).await?;
        match self {
            Self::Named(names) => {
                let existing = texts(&row, "existing")?;
                let advised = |name: &String| {
                    (name.clone(), did_you_mean(name, existing.iter().map(String::as_str)))
                };
                Ok((
                    names.to_vec(),
                    names.iter().filter(|name| !existing.contains(name)).map(advised).collect(),
                ))
            }
            Self::SearchPath { before } => {
                let mut found = texts(&row, "search_path")?;
                // People list these for name look-up, not to publish them.
                found.retain(|name| !name.starts_with("pg_") && name != "information_schema");
                found.sort_by_key(|name| {
                    before.iter().position(|earlier| earlier == name).unwrap_or(usize::MAX)
                });
                Ok((found, Vec::new()))
            }
        }
    }
}
