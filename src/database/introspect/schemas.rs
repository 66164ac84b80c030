//! Which schemas are exposed.

use tokio_postgres::{Error, Transaction};

use super::text::texts;
use super::unreadable;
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

pub struct ResolvedSchemas {
    pub exposed: Vec<String>,
    /// The named schemas that do not exist, each with advice.
    pub missing: Vec<(String, String)>,
    /// Every schema that is on the search path of some request.
    pub on_path: Vec<String>,
}

impl Schemas<'_> {
    pub(super) async fn resolve(
        self,
        transaction: &Transaction<'_>,
        roles: &[String],
    ) -> Result<ResolvedSchemas, Error> {
        transaction.batch_execute("set local search_path to default").await?;
        let mut resolved =
            ResolvedSchemas { exposed: Vec::new(), missing: Vec::new(), on_path: Vec::new() };
        for row in unreadable::query(transaction, include_str!("schemas.sql"), &[]).await? {
            resolved.on_path = texts(&row, "search_path")?;
            match self {
                Self::Named(names) => {
                    let existing = texts(&row, "existing")?;
                    let advised = |name: &String| {
                        (name.clone(), did_you_mean(name, existing.iter().map(String::as_str)))
                    };
                    resolved.exposed = names.to_vec();
                    resolved.missing =
                        names.iter().filter(|name| !existing.contains(name)).map(advised).collect();
                }
                Self::SearchPath { before } => {
                    // People list these for name look-up, not to publish them.
                    let is_published =
                        |name: &&String| !name.starts_with("pg_") && *name != "information_schema";
                    resolved.exposed =
                        resolved.on_path.iter().filter(is_published).cloned().collect();
                    resolved.exposed.sort_by_key(|name| {
                        before.iter().position(|earlier| earlier == name).unwrap_or(usize::MAX)
                    });
                }
            }
            if row.try_get("follows_role")? {
                resolved.on_path.extend_from_slice(roles);
            }
        }
        Ok(resolved)
    }
}
