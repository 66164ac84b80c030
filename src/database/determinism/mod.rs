//! Proves that a statement gives the same result for as long as nothing is committed.
//!
//! The proof is made in the transaction that has run the statement, from the server's catalog. Our
//! own may be behind a migration. The transaction's locks tell which relations were read. From the
//! text of the statement, and of their views and policies, the proof follows each function by name.
//! Whatever is not known to be harmless fails it.

mod references;

use serde::Deserialize;

use super::{SettingNames, Transaction};
use crate::error::Result;
use crate::sql::Statement;
use crate::value::array_literal;
use references::{Language, References};

/// How many functions may call each other in a row.
const MAX_DEPTH: usize = 8;
const MAX_SOURCE_BYTES: usize = 64 << 10;
const MAX_SETTING_NAMES_BYTES: usize = 1 << 10;

/// To print a function's body takes locks, which are not worth waiting for.
const SETTINGS: &str = "SELECT pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true), \
    pg_catalog.set_config('jit', 'off', true), pg_catalog.set_config('lock_timeout', '5ms', true), \
    pg_catalog.set_config('plan_cache_mode', 'force_generic_plan', true)";
const UNDO: [&str; 2] = ["ROLLBACK TO proof", "RELEASE proof"];

/// SQL that a statement leads to. Either part is `None` for something that fails the proof.
#[derive(Deserialize)]
struct Source {
    language: Option<Language>,
    text: Option<String>,
}

impl Transaction {
    /// The transaction must be a read that has just run `statement`. Returns the settings on which the
    /// result depends, or `None` if it may depend on more than those and the snapshot.
    pub async fn prove_deterministic(
        &mut self,
        statement: &Statement,
    ) -> Result<Option<SettingNames>> {
        let mut references = References::default();
        let mut sources =
            vec![Source { language: Some(Language::Query), text: Some(statement.text.clone()) }];
        let mut source_bytes = 0;
        for depth in 0..=MAX_DEPTH {
            let before = references.clone();
            for Source { language, text } in sources {
                let Some((language, text)) = language.zip(text) else { return Ok(None) };
                source_bytes += text.len();
                if source_bytes > MAX_SOURCE_BYTES || references.add(&text, language).is_none() {
                    return Ok(None);
                }
            }
            let new = references.beyond(&before);
            if depth > 0 && new.is_empty() {
                let is_plain =
                    source_bytes == statement.text.len() && references.settings.is_empty();
                let settings = if is_plain {
                    SettingNames::likely_for(statement)
                } else {
                    SettingNames::with(&references.settings)
                };
                return Ok((settings.as_str().len() <= MAX_SETTING_NAMES_BYTES).then_some(settings));
            }
            let Some(found) = self.sources_of(&new, depth == 0).await? else { return Ok(None) };
            sources = found;
        }
        Ok(None)
    }

    /// `None` if the server refuses to answer. The transaction stays usable.
    async fn sources_of(
        &mut self,
        references: &References,
        with_relations: bool,
    ) -> Result<Option<Vec<Source>>> {
        let References { functions, fields, types, symbols, .. } = references;
        let [functions, fields, types, symbols] =
            [functions, fields, types, symbols].map(|names| array_literal(names, ','));
        let with_relations = if with_relations { "true" } else { "false" };
        let answer = self.query_text_with(|flight| {
            flight.command("SAVEPOINT proof", &[]);
            flight.command(SETTINGS, &[]);
            let arguments = [&*functions, &fields, &types, &symbols, with_relations];
            flight.keep_text().command(include_str!("sources.sql"), &arguments);
            for sql in UNDO {
                flight.command(sql, &[]);
            }
        });
        match answer.await {
            Ok(json) => Ok(json.and_then(|json| serde_json::from_str(&json).ok())),
            Err(error) => {
                tracing::debug!(cause = error.cause, "cannot tell whether a count may be reused");
                self.query_text_with(|flight| {
                    for sql in UNDO {
                        flight.unnamed(sql, &[]);
                    }
                })
                .await?;
                Ok(None)
            }
        }
    }
}
