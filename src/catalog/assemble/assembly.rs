//! The state that all steps of an assembly share.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::history::History;
use super::types::Types;
use crate::catalog::LeftOut;
use crate::catalog::NameCheck;
use crate::catalog::introspection::{
    ColumnId, Described, FunctionRow, Grants, Introspection, Refusal,
};
use crate::catalog::trace::Tracer;
use crate::definition::{Definitions, FunctionDefinition, Naming, Problem, Spot};
use crate::value::QualifiedName;

pub struct Assembly<'a> {
    pub found: &'a Introspection,
    pub grants: &'a Grants,
    pub definitions: &'a Definitions,
    /// The files have changed and cannot be used, so `definitions` are the previous ones. The new
    /// files may be meant to hide anything that is new in the database.
    pub are_files_refused: bool,
    pub naming: Naming,
    /// What the previous assembly recorded. `None` when the gateway starts.
    pub before: Option<&'a History>,
    /// What this assembly records for the next.
    pub after: History,
    pub types: Types<'a>,
    pub tracer: Tracer<'a>,
    /// The row types whose values could show a concealed column or a row that is kept out.
    pub concealing_types: HashSet<u32>,
    /// The source columns that hold identifiers of files.
    pub file_columns: HashSet<ColumnId>,
    /// The name of each orphaned table or column, after the OID of its table.
    pub orphan_names: Vec<(u32, &'a str)>,
    /// By relation. Empty if the definitions restrict nothing.
    pub name_checks: HashMap<u32, Arc<NameCheck>>,
    /// Empty unless some dialect has relational operations.
    pub published: Vec<Published<'a>>,
    pub problems: Vec<Problem>,
    pub left_out: Vec<LeftOut>,
    pub absent_restrictions: Vec<String>,
    /// The sets that a definition names and the database lacks.
    pub missing: BTreeSet<String>,
}

impl<'a> Assembly<'a> {
    pub fn new(
        found: &'a Introspection,
        grants: &'a Grants,
        definitions: &'a Definitions,
        are_files_refused: bool,
        before: Option<&'a History>,
    ) -> Self {
        let no_schema = |(name, advice): &(String, String)| {
            Problem::error(format!("the database has no schema `{name}`{advice}"))
        };
        Self {
            found,
            grants,
            definitions,
            are_files_refused,
            naming: definitions.rules.naming.unwrap_or_default(),
            before,
            after: History {
                opened: found.opened.clone(),
                schemas: found.schemas.clone(),
                restricted: before.map(|before| before.restricted.clone()).unwrap_or_default(),
                ..History::default()
            },
            types: Types::new(&found.types, grants),
            tracer: Tracer::new(found),
            concealing_types: HashSet::new(),
            file_columns: HashSet::new(),
            orphan_names: Vec::new(),
            name_checks: HashMap::new(),
            problems: found
                .missing_schemas
                .iter()
                .map(no_schema)
                .chain(definitions.warnings.clone())
                .collect(),
            published: Vec::new(),
            left_out: Vec::new(),
            absent_restrictions: definitions.absent_restrictions.clone(),
            missing: BTreeSet::new(),
        }
    }

    /// The warning that a new table, column or function is not served.
    pub fn withheld_warning(&self, name: &str) -> Problem {
        let reason = if self.are_files_refused {
            "a definition file that was refused may be meant to hide it"
        } else {
            "may be the new name of something that a definition can no longer find"
        };
        Problem::warning(format!(
            "`{name}` is new, and {reason}; it is not served until the definitions are fixed"
        ))
    }

    /// The tables that a statement reads and the role may lock. LOCK needs a grant on the whole
    /// table.
    pub fn lockable(&self, described: &Described) -> Vec<QualifiedName> {
        described
            .tables
            .iter()
            .filter(|(oid, _)| self.grants.on(*oid).selects.is_whole())
            .map(|(_, name)| name.clone())
            .collect()
    }

    /// The name by the naming rule, with its schema unless that is the first exposed schema.
    pub fn api_name(&self, name: &QualifiedName) -> String {
        self.naming.spell(&self.found.plain_name(name))
    }
}

/// A lock gives only a warning, since it is temporary and no fault of the definition.
pub fn refusal_problem(spot: &Spot<'_>, refusal: &Refusal) -> Problem {
    match refusal {
        Refusal::Locked => {
            spot.warning("is out of service until a lock on what it reads is released")
        }
        Refusal::Invalid(reason) => spot.error(format!("is refused by PostgreSQL: {reason}")),
    }
}

/// A function that the definitions do not hide.
pub struct Published<'a> {
    pub function: &'a FunctionRow,
    pub name: String,
    pub definition: Option<&'a FunctionDefinition>,
}
