//! Says what is not served and why, and warns of what is served only in part.

use super::assembly::Assembly;
use super::draft::{Draft, Drafts, Exposure};
use crate::catalog::{LeftOut, Permission};
use crate::definition::Problem;

impl Assembly<'_> {
    pub(super) fn leave_out_function(&mut self, signature: &str, reason: &str) {
        self.left_out.push(LeftOut {
            kind: "function",
            name: signature.to_owned(),
            reason: reason.to_owned(),
        });
    }

    /// The functions that could have been served are listed as they are assembled.
    pub(super) fn list_left_out(&mut self, drafts: &Drafts<'_>) {
        for draft in &drafts.all {
            if let Some(reason) = why_not_served(draft) {
                let (kind, name) = (draft.relation.kind.name(), draft.relation.name.to_string());
                self.left_out.push(LeftOut { kind, name, reason: reason.to_owned() });
            }
        }
        for row in &self.found.ineligible {
            let kind = if row.is_function { "function" } else { "relation" };
            self.left_out.push(LeftOut {
                kind,
                name: row.name.to_string(),
                reason: row.reason.clone(),
            });
        }
        for subject in &self.found.unreadable {
            let warning = format!(
                "{subject} is left out, since it has a character that cannot be converted to UTF-8"
            );
            self.problems.push(Problem::warning(warning));
        }
    }

    pub(super) fn warn_of_schemas_off_the_path(&mut self, drafts: &Drafts<'_>) {
        let written =
            || drafts.all.iter().filter(|draft| draft.is_served()).map(Draft::written_schema);
        for row in &self.found.off_path_schemas {
            let name = &row.schema.name;
            if let Some(obstacle) = &row.obstacle
                && (self.found.schemas.contains(name) || written().any(|schema| schema == name))
            {
                self.problems.push(Problem::warning(format!(
                    "the schema `{name}` is not added to the search path for its functions and triggers, since {obstacle}; \
                     if those functions use unqualified table names, give them `SET search_path`"
                )));
            }
        }
    }
}

impl Draft<'_> {
    /// The schema of the table that a write to this set changes.
    pub fn written_schema(&self) -> &str {
        &self.shape.as_ref().and_then(|shape| shape.base).unwrap_or(self.relation).name.schema
    }
}

fn why_not_served(draft: &Draft<'_>) -> Option<&'static str> {
    let is_offered = |operation: Permission| draft.allows(operation) && draft.is_granted(operation);
    Some(match draft.exposure {
        Exposure::Hidden if draft.is_orphaned => "it was restricted under another name",
        Exposure::Hidden if draft.defined().is_some_and(|it| it.hidden == Some(true)) => {
            "its definition hides it"
        }
        Exposure::Hidden => "`hide`, `expose` or `only_defined` in `[catalog]` hides it",
        Exposure::Withheld => {
            "its name or its definition clashes with another, or it is new and the definitions have errors"
        }
        Exposure::Served if draft.is_suspended => "its definition does not fit it",
        Exposure::Served if Permission::ALL.into_iter().any(is_offered) => return None,
        Exposure::Served => "the login lacks the privileges to use it, or USAGE on its schema",
    })
}
