//! From introspected rows and definitions to a [`Catalog`], with no I/O.
//!
//! Whatever a definition mentions must exist. If not, its set is out of service, since serving
//! the rest of it might show what was meant to be hidden.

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

mod inheritance;
mod interner;

mod key;
mod labels;
mod names;
mod naming;
mod query;
mod relate;
mod result;
mod soft_delete;
mod strays;
mod types;
mod view;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

use super::introspection::{ColumnId, Described, Grants, Introspection, Opened, Refusal};
use super::trace::Tracer;
use super::{Association, Catalog, NameCheck, STORE_FORMAT, SetId};
use crate::definition::{Definitions, Naming, Problem, Spot};
use crate::value::QualifiedName;
use draft::Draft;
pub use interner::Interner;
use types::Types;

/// What a hidden set or property is called.
const NAMELESS: &str = "(hidden)";

/// What the next catalog must know of this one.
#[derive(Debug, Default)]
pub struct Precedent {
    pub opened: Opened,
    pub schemas: Vec<String>,
    sets: exposure::Record,
    functions: exposure::Record,
    concealed: HashSet<ColumnId>,
    /// A hash of the id and the name of each column of a set that has been served.
    known_columns: Arc<HashSet<u64>>,
    restricted: strays::Restricted,
    row_rules: names::RowRules,
    hidden: disclosure::Hidden,
}

struct Assembly<'a> {
    found: &'a Introspection,
    grants: &'a Grants,
    definitions: &'a Definitions,
    /// The files hold other definitions, which cannot be used. They may hide anything that is new.
    are_files_refused: bool,
    naming: Naming,
    /// `None` at the start.
    before: Option<&'a Precedent>,
    after: Precedent,
    types: Types<'a>,
    tracer: Tracer<'a>,
    /// The row types of the relations that have a concealed column.
    concealing_types: HashSet<u32>,
    /// Those that hold identifiers of files, each where it comes from.
    file_columns: HashSet<ColumnId>,
    /// The name of each stray table or column, with its table.
    stray_names: Vec<(u32, &'a str)>,
    /// By relation. Empty if the definitions restrict nothing.
    name_checks: HashMap<u32, Arc<NameCheck>>,
    problems: Vec<Problem>,
    /// The sets that a definition names and the database lacks.
    missing: BTreeSet<String>,
}

/// The exposed relations, hidden or not.
struct Drafts<'a> {
    all: Vec<Draft<'a>>,
    by_oid: HashMap<u32, SetId>,
    /// By each name that a definition may call them.
    by_name: HashMap<String, SetId>,
}

impl Catalog {
    pub fn assemble(
        found: &Introspection,
        grants: &Grants,
        definitions: &Arc<Definitions>,
        are_files_refused: bool,
        before: Option<&Precedent>,
        interner: &mut Interner,
    ) -> (Self, Precedent) {
        let mut assembly = Assembly {
            found,
            grants,
            definitions,
            are_files_refused,
            naming: definitions.rules.naming.unwrap_or_default(),
            before,
            after: Precedent {
                opened: found.opened.clone(),
                schemas: found.schemas.clone(),
                restricted: before.map(|before| before.restricted.clone()).unwrap_or_default(),
                ..Precedent::default()
            },
            types: Types::new(&found.types),
            tracer: Tracer::new(found),
            concealing_types: HashSet::new(),
            file_columns: HashSet::new(),
            stray_names: Vec::new(),
            name_checks: HashMap::new(),
            problems: found
                .missing_schemas
                .iter()
                .map(|(name, advice)| {
                    Problem::error(format!("the database has no schema `{name}`{advice}"))
                })
                .collect(),
            missing: BTreeSet::new(),
        };
        let mut drafts = assembly.expose();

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
        assembly.hide_stray_associations(&drafts, &mut related);
        assembly.warn_of_disclosures(&drafts, &related);

        let sets = assembly.finish(&mut drafts, related).into_iter().zip(&drafts.all);
        let sets: Vec<_> = sets.map(|(set, draft)| interner.set(draft.relation.oid, set)).collect();
        let functions = assembly.functions(&drafts, &sets);
        let queries = assembly.queries(&drafts);

        let Assembly { mut problems, missing: mut suspended, after: precedent, .. } = assembly;
        let mut by_name = std::collections::BTreeMap::new();
        for (index, draft) in drafts.all.into_iter().enumerate() {
            match (draft.is_served(), draft.is_suspended) {
                (true, false) => _ = by_name.insert(draft.name, SetId(index)),
                (true, true) => _ = suspended.insert(draft.name),
                (false, _) => {}
            }
            problems.extend(draft.problems);
        }
        problems.extend(found.store_format.filter(|&format| format > STORE_FORMAT).map(|format| {
            Problem::error(format!(
                "the file store has format {format}, and this rowgate knows only up to {STORE_FORMAT}; upgrade rowgate"
            ))
        }));
        let has_store = found.store_format == Some(STORE_FORMAT);
        let catalog = Self {
            sets,
            by_name,
            suspended,
            queries,
            functions,
            suspended_in_dialects: BTreeSet::new(),
            definitions: definitions.clone(),
            database: found.database.clone(),
            schemas: found.schemas.clone(),
            has_store,
            has_deferred_triggers: found.has_deferred_triggers,
            can_identify_snapshots: found.can_identify_snapshots,
            problems,
        };
        (catalog, precedent)
    }
}

impl<'a> std::ops::Index<SetId> for Drafts<'a> {
    type Output = Draft<'a>;

    fn index(&self, id: SetId) -> &Draft<'a> {
        &self.all[id.0]
    }
}

impl Drafts<'_> {
    /// Whether it needs nothing that is hidden.
    fn is_plain(&self, association: &Association) -> bool {
        association.passed_sets().all(|id| self[id].is_served())
            && association
                .all_pairs()
                .all(|pair| pair.near.is_published() && pair.far.is_published())
    }
}

impl Assembly<'_> {
    /// Why something new is not served.
    fn withheld(&self, name: &str) -> Problem {
        let doubt = if self.are_files_refused {
            "the files that were refused may hide it"
        } else {
            "may be what has gone missing under another name"
        };
        Problem::warning(format!(
            "`{name}` is new, and {doubt}; it is not served until the definitions are mended"
        ))
    }

    /// LOCK needs a grant on the whole table.
    fn lockable(&self, described: &Described) -> Vec<QualifiedName> {
        described
            .tables
            .iter()
            .filter(|(oid, _)| self.grants.on(*oid).selects.is_whole())
            .map(|(_, name)| name.clone())
            .collect()
    }

    /// With its schema unless that is the first, and by the naming rule.
    fn spelt(&self, name: &QualifiedName) -> String {
        self.naming.spell(&self.found.plain_name(name))
    }
}

fn hash(value: &impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

/// A lock is no fault of the definition, and passes.
fn refused(spot: &Spot<'_>, refusal: &Refusal) -> Problem {
    match refusal {
        Refusal::Locked => {
            spot.warning("is out of service until a lock on what it reads is released")
        }
        Refusal::Invalid(reason) => spot.error(format!("is refused by PostgreSQL: {reason}")),
    }
}
