//! Warns of each thing that a reload exposes, in case that was not meant.

use std::collections::BTreeSet;

use super::draft::{Draft, Standing};
use super::relate::Related;
use super::{Assembly, Drafts};
use crate::catalog::Permission;
use crate::definition::Problem;

/// By the OID of its relation or function.
pub type Hidden = BTreeSet<(u32, Part)>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Function,
    Relation,
    Column(i16),
    Formula(String),
    Association(String),
    /// The rows that this key of its definition keeps out.
    Rows(&'static str),
    /// The text of its `filter`.
    Filter(String),
}

impl<'a> Assembly<'a> {
    pub(super) fn warn_of_disclosures(&mut self, drafts: &Drafts<'a>, related: &[Related]) {
        for (draft, related) in drafts.all.iter().zip(related) {
            let oid = draft.relation.oid;
            let parts = self.hidden_parts(draft, related);
            self.after.hidden.extend(parts.into_iter().map(|part| (oid, part)));
        }
        for entry @ (oid, part) in self.before.into_iter().flat_map(|before| &before.hidden) {
            if self.after.hidden.contains(entry) {
                continue;
            }
            let Some(&id) = drafts.by_oid.get(oid) else {
                let parents = self
                    .found
                    .descendants
                    .iter()
                    .filter(|it| it.relation == *oid && *part == Part::Relation);
                let parents =
                    parents.filter_map(|it| Some(&drafts[*drafts.by_oid.get(&it.ancestor)?]));
                let is_open = |it: &&Draft<'_>| {
                    it.is_served() && !it.closed_tables.contains(&(*oid, Permission::Read))
                };
                self.problems.extend(
                    parents
                        .filter(is_open)
                        .map(|it| disclosed(&format!("a new partition of `{}`", it.plain_name))),
                );
                continue;
            };
            if !drafts[id].is_served() || drafts[id].is_suspended {
                self.after.hidden.insert(entry.clone());
            } else if let (Part::Filter(_), Some(_)) = (part, &drafts[id].filter) {
                let set = &drafts[id].plain_name;
                let change = format!(
                    "the `filter` of `{set}` has changed, and may expose rows that it kept out"
                );
                self.problems.push(Problem::warning(change));
            } else if let Some(subject) = self.describe(&drafts[id], &related[id.0], part) {
                self.problems.push(disclosed(&subject));
            }
        }
    }

    pub(super) fn warn_if_function_is_disclosed(
        &mut self,
        oid: u32,
        signature: &str,
        is_hidden: bool,
    ) {
        let entry = (oid, Part::Function);
        if is_hidden {
            self.after.hidden.insert(entry);
        } else if self.before.is_some_and(|before| before.hidden.contains(&entry)) {
            self.problems.push(disclosed(&format!("the function `{signature}`")));
        }
    }

    fn hidden_parts(&self, draft: &Draft<'_>, related: &Related) -> Vec<Part> {
        let (columns, mut parts) = (self.found.columns_of(draft.relation.oid), Vec::new());
        for (own, _) in draft.properties.iter().filter(|(_, it)| !it.is_published()) {
            parts.push(match columns.iter().find(|column| column.name == *own) {
                Some(column) => Part::Column(column.number),
                None => Part::Formula((*own).to_owned()),
            });
        }
        let associations = related.associations.iter().filter(|(_, hidden)| *hidden == Some(true));
        parts.extend(associations.map(|(it, _)| Part::Association(it.defined_as.clone())));
        let filter = draft.defined().and_then(|it| it.filter.as_ref());
        parts.extend(filter.map(|sql| Part::Filter(sql.as_str().to_owned())));
        let wholes = [
            (draft.standing == Standing::Hidden, Part::Relation),
            (draft.mark.is_some(), Part::Rows("soft_delete")),
            (!draft.allows(Permission::Read), Part::Rows("operations")),
        ];
        parts.extend(wholes.into_iter().filter_map(|(is_hidden, part)| is_hidden.then_some(part)));
        parts
    }

    /// `None` if it has gone.
    fn describe(&self, draft: &Draft<'_>, related: &Related, part: &Part) -> Option<String> {
        let set = &draft.plain_name;
        Some(match part {
            Part::Function => return None,
            Part::Relation => format!("`{set}`"),
            Part::Column(number) => {
                format!("`{set}.{}`", self.found.column((draft.relation.oid, *number))?.name)
            }
            Part::Formula(name) => draft.property(name).map(|_| format!("`{set}.{name}`"))?,
            Part::Association(name) => {
                related.associations.iter().find(|(it, _)| it.defined_as == *name)?;
                format!("the association `{name}` of `{set}`")
            }
            Part::Filter(_) => format!("what the `filter` of `{set}` kept out"),
            Part::Rows(key) => format!("what the `{key}` of `{set}` kept out"),
        })
    }
}

fn disclosed(subject: &str) -> Problem {
    Problem::warning(format!("{subject} was hidden, and is exposed from now on"))
}
