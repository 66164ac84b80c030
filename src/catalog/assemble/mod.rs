//! From introspected rows and definitions to a [`Catalog`], with no I/O.
//!
//! Whatever a definition mentions must exist. If not, its set is out of service, since serving
//! the rest of it might show what was meant to be hidden.

mod assembly;
mod association_keys;
mod column;
mod concealment;
mod declared;
mod disclosure;
mod draft;
mod edges;
mod exposure;
mod file;
mod finish;
mod function;
mod history;
mod inheritance;
mod interner;
mod key;
mod labels;
mod left_out;
mod name_guard;
mod naming;
mod orphans;
mod query;
mod record;
mod relate;
mod relational;
mod renames;
mod restrictions;
mod result;
mod soft_delete;
mod types;
mod view;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::introspection::{Grants, Introspection};
use super::{Catalog, FORMAT_WITH_KEYS, STORE_FORMAT, SetId};
use crate::definition::{Definitions, Problem};
use assembly::Assembly;
pub use history::History;
pub use interner::Interner;

impl Catalog {
    pub fn assemble(
        found: &Introspection,
        grants: &Grants,
        definitions: &Arc<Definitions>,
        are_files_refused: bool,
        before: Option<&History>,
        interner: &mut Interner,
    ) -> (Self, History) {
        let mut assembly = Assembly::new(found, grants, definitions, are_files_refused, before);
        let mut drafts = assembly.expose();
        assembly.suspend_where_both_names_exist(&mut drafts);
        assembly.remember_what_has_moved(&drafts);

        assembly.conceal(&mut drafts);
        assembly.file_columns = assembly.file_columns(&drafts);
        assembly.inherit_soft_delete(&mut drafts);
        assembly.follow_row_rules(&mut drafts);
        assembly.make_name_checks(&drafts);
        assembly.close_inherited_rows(&mut drafts);
        assembly.restrict_views(&mut drafts);
        for draft in &mut drafts.all {
            assembly.add_properties(draft, interner);
            draft.hide_deleted_rows();
            draft.choose_key();
        }
        let mut related = assembly.relate(&mut drafts);
        assembly.hide_orphaned_associations(&drafts, &mut related);
        assembly.warn_of_disclosures(&drafts, &related);

        let sets = assembly.finish(&mut drafts, related).into_iter().zip(&drafts.all);
        let sets: Vec<_> = sets.map(|(set, draft)| interner.set(draft.relation.oid, set)).collect();
        assembly.list_left_out(&drafts);
        assembly.warn_of_schemas_off_the_path(&drafts);
        let functions = assembly.functions(&drafts, &sets);
        let queries = assembly.queries(&drafts);
        let relational = assembly.relational(&drafts, &sets).map(Arc::new);

        let Assembly {
            mut problems,
            left_out,
            absent_restrictions,
            missing: mut suspended,
            after: history,
            ..
        } = assembly;
        let mut by_name = BTreeMap::new();
        for (index, draft) in drafts.all.into_iter().enumerate() {
            if draft.is_served() {
                if draft.is_suspended {
                    suspended.insert(draft.name);
                } else {
                    by_name.insert(draft.name, SetId(index));
                }
            }
            problems.extend(draft.problems);
        }
        if let Some(format) = found.store_format
            && format > STORE_FORMAT
        {
            problems.push(Problem::error(format!(
                "the file store has format {format}, and this version of rowgate supports only formats up to {STORE_FORMAT}; upgrade rowgate"
            )));
        }
        let has_format =
            |least: i32| found.store_format.is_some_and(|it| (least..=STORE_FORMAT).contains(&it));
        let catalog = Self {
            sets,
            by_name,
            suspended,
            queries,
            functions,
            relational,
            suspended_in_dialects: BTreeSet::new(),
            definitions: definitions.clone(),
            database: found.database.clone(),
            schemas: found.schemas.clone(),
            extensions: found.extensions.clone(),
            has_store: has_format(1),
            has_key_store: has_format(FORMAT_WITH_KEYS),
            has_deferred_triggers: found.has_deferred_triggers,
            can_identify_snapshots: found.can_identify_snapshots,
            problems,
            left_out,
            absent_restrictions,
        };
        (catalog, history)
    }
}
