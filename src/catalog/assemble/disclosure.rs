//! Warns of each thing that a reload exposes, in case that was not meant.

use super::assembly::Assembly;
use super::draft::{Draft, Drafts, Exposure};
use super::history::HiddenPart;
use super::relate::Related;
use crate::catalog::Permission;
use crate::definition::Problem;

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
                if *part == HiddenPart::Relation {
                    self.warn_if_attached_as_partition(*oid, drafts);
                }
                continue;
            };
            if !drafts[id].is_served() || drafts[id].is_suspended {
                self.after.hidden.insert(entry.clone());
            } else if let (HiddenPart::Filter(_), Some(_)) = (part, &drafts[id].filter) {
                let set = &drafts[id].plain_name;
                let change = format!(
                    "the `filter` of `{set}` has changed, and may expose rows that the old filter kept out"
                );
                self.problems.push(Problem::warning(change));
            } else if let Some(subject) = self.describe(&drafts[id], &related[id.0], part) {
                self.problems.push(disclosed(&subject));
            }
        }
    }

    /// A hidden table that has become a partition shows its rows in each set above it.
    fn warn_if_attached_as_partition(&mut self, table: u32, drafts: &Drafts<'a>) {
        for pair in self.found.descendants.iter().filter(|it| it.relation == table) {
            let Some(&id) = drafts.by_oid.get(&pair.ancestor) else { continue };
            let parent = &drafts[id];
            if parent.is_served() && !parent.closed_tables.contains(&(table, Permission::Read)) {
                self.problems
                    .push(disclosed(&format!("a new partition of `{}`", parent.plain_name)));
            }
        }
    }

    pub(super) fn warn_if_function_is_disclosed(
        &mut self,
        oid: u32,
        signature: &str,
        is_hidden: bool,
    ) {
        let entry = (oid, HiddenPart::Function);
        if is_hidden {
            self.after.hidden.insert(entry);
        } else if self.before.is_some_and(|before| before.hidden.contains(&entry)) {
            self.problems.push(disclosed(&format!("the function `{signature}`")));
        }
    }

    fn hidden_parts(&self, draft: &Draft<'_>, related: &Related) -> Vec<HiddenPart> {
        let columns = self.found.columns_of(draft.relation.oid);
        let mut parts = Vec::new();
        for property in draft.properties.iter().filter(|it| !it.is_published()) {
            parts.push(match columns.iter().find(|column| column.name == property.defined_as) {
                Some(column) => HiddenPart::Column(column.number),
                None => HiddenPart::Formula(property.defined_as.clone()),
            });
        }
        let associations = related.associations.iter().filter(|(_, hidden)| *hidden == Some(true));
        parts.extend(associations.map(|(it, _)| HiddenPart::Association(it.defined_as.clone())));
        if let Some(sql) = draft.defined().and_then(|it| it.filter.as_ref()) {
            parts.push(HiddenPart::Filter(sql.as_str().to_owned()));
        }
        if draft.exposure == Exposure::Hidden {
            parts.push(HiddenPart::Relation);
        }
        if draft.soft_delete_column.is_some() {
            parts.push(HiddenPart::Rows("soft_delete"));
        }
        if !draft.allows(Permission::Read) {
            parts.push(HiddenPart::Rows("operations"));
        }
        parts
    }

    /// `None` if the part no longer exists.
    fn describe(&self, draft: &Draft<'_>, related: &Related, part: &HiddenPart) -> Option<String> {
        let set = &draft.plain_name;
        Some(match part {
            HiddenPart::Function => return None,
            HiddenPart::Relation => format!("`{set}`"),
            HiddenPart::Column(number) => {
                format!("`{set}.{}`", self.found.column((draft.relation.oid, *number))?.name)
            }
            HiddenPart::Formula(name) => format!("`{set}.{}`", draft.property(name)?.defined_as),
            HiddenPart::Association(name) => {
                related.associations.iter().find(|(it, _)| it.defined_as == *name)?;
                format!("the association `{name}` of `{set}`")
            }
            HiddenPart::Filter(_) => format!("what the `filter` of `{set}` kept out"),
            HiddenPart::Rows(key) => format!("what the `{key}` of `{set}` kept out"),
        })
    }
}

fn disclosed(subject: &str) -> Problem {
    Problem::warning(format!("{subject} was hidden, and is exposed from now on"))
}
