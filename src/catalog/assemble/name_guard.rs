//! SQL refers to objects by name, and a migration can give a name to something restricted. These
//! checks guard both the SQL that the gateway writes and the SQL of the definitions.

use std::sync::Arc;

use super::assembly::Assembly;
use super::draft::{Draft, Drafts};
use super::history::RowRule;
use crate::catalog::NameCheck;
use crate::catalog::introspection::{ColumnRow, Described};
use crate::definition::{Problem, Spot};

impl<'a> Assembly<'a> {
    /// Puts a set out of service if a column of its `filter` or `soft_delete` has been renamed. A
    /// new column under the old name, such as an empty `deleted_at`, would let every row through.
    pub(super) fn follow_row_rules(&mut self, drafts: &mut Drafts<'a>) {
        for draft in &mut drafts.all {
            let filter = draft.defined().and_then(|it| it.filter.as_ref()).map(|it| it.as_str());
            let parts: Vec<_> =
                filter.into_iter().chain(draft.soft_delete_column.map(String::as_str)).collect();
            if parts.is_empty() {
                continue;
            }
            let oid = draft.relation.oid;
            let text = parts.join(" ");
            let rows = self.found.columns_of(oid);
            let renamed = |(number, name): &(i16, String)| {
                let row = self.found.column((oid, *number)).filter(|row| row.name != *name)?;
                Some((name.clone(), &row.name))
            };
            let old =
                self.before.and_then(|it| it.row_rules.get(&oid)).filter(|it| it.text == text);
            let rule = match old.and_then(|old| Some((old, old.columns.iter().find_map(renamed)?)))
            {
                Some((old, (was, is))) => {
                    let set = &draft.plain_name;
                    draft.fail(Problem::error(format!(
                        "`{set}.{was}`, which a definition uses to filter rows, has been renamed to `{is}`. The set is \
                         out of service, but after a restart it would be filtered by whichever column has the old name; \
                         change the set's `filter` or `soft_delete`, or drop `{is}`"
                    )));
                    old.clone()
                }
                None => {
                    let named = rows.iter().filter(|row| mentions(&text, &row.name));
                    RowRule {
                        columns: named.map(|row| (row.number, row.name.clone())).collect(),
                        text,
                    }
                }
            };
            self.after.row_rules.insert(oid, rule);
        }
    }

    pub(super) fn make_name_checks(&mut self, drafts: &Drafts<'a>) {
        let Some(last_restricted) = self.after.restricted.last_table() else { return };
        for Draft { relation, .. } in &drafts.all {
            let rule = self.after.row_rules.get(&relation.oid);
            let is_guarded = |row: &&ColumnRow| {
                self.after.restricted.follows_renames((relation.oid, row.number))
                    || rule.is_some_and(|it| it.columns.iter().any(|it| it.0 == row.number))
            };
            let columns = self.found.columns_of(relation.oid).iter().filter(is_guarded);
            let columns: Vec<_> = columns.map(|row| (row.number, row.name.as_str())).collect();
            let check = NameCheck::new(&relation.name, relation.oid, last_restricted, &columns);
            self.name_checks.insert(relation.oid, Arc::new(check));
        }
    }

    /// The name checks for the SQL of a definition. Fails if the SQL names an orphaned table or
    /// column.
    pub(super) fn guard_names(
        &self,
        sql: &str,
        described: &Described,
        spot: &Spot<'_>,
    ) -> Result<Vec<Arc<NameCheck>>, Problem> {
        let is_named = |(table, name): &&(u32, &str)| {
            described.relations.contains(table) && mentions(sql, name)
        };
        if let Some((_, name)) = self.orphan_names.iter().find(is_named) {
            return Err(
                spot.error(format!("reads `{name}`, which was restricted under another name"))
            );
        }
        let checks = described.relations.iter().filter_map(|table| self.name_checks.get(table));
        Ok(checks.cloned().collect())
    }
}

/// Whether `name` is a word of `sql`. A word in a string or a comment counts too.
fn mentions(sql: &str, name: &str) -> bool {
    let sql = sql.replace("\"\"", "\"").to_lowercase();
    let name = name.to_lowercase();
    let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
    sql.match_indices(&name).any(|(at, _)| {
        !sql[..at].ends_with(is_in_word) && !sql[at + name.len()..].starts_with(is_in_word)
    })
}
