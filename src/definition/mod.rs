//! The files in `schemas/`, which say how the API differs from the database. Whether what
//! they mention exists is for the catalog to find out.

mod cdm;

mod format;
mod hal;
mod jpars;
mod name;
mod path;
mod problem;
mod sql;
mod syntax;
mod validate;

use std::collections::{BTreeMap, HashMap};

pub use cdm::{CdmField, CdmSetDefinition, Load, Managed};

pub use format::{
    AssociationDefinition, AssociationKind, FunctionDefinition, ParameterDefinition, Permission,
    PropertyDefinition, QueryDefinition, Rules, SetDefinition,
};
pub use hal::{Exposure, HalField, HalMethod, HalSetDefinition, MAIN_API};
pub use jpars::{DEFAULT_PAGE, JpaRsAssociation};
pub use name::{Name, Naming};
pub use path::{BasePath, Piece};
pub use problem::{Problem, SourceFile, Spot};
pub use sql::{QuerySql, Sql};

#[derive(Debug, Default)]
pub struct Definitions {
    pub rules: Rules,
    pub sets: BTreeMap<String, SetDefinition>,
    pub queries: BTreeMap<String, QueryDefinition>,
    pub functions: BTreeMap<String, FunctionDefinition>,
    pub files: Vec<SourceFile>,
    /// For each entry, such as `set` and `film`, the index of the file that has it.
    homes: HashMap<(&'static str, String), usize>,
}

impl Definitions {
    pub fn parse(files: Vec<SourceFile>) -> Result<Self, Vec<Problem>> {
        let parsed: Vec<_> = files.iter().map(syntax::parse).collect();
        let (mut all, mut problems) = (Self { files, ..Self::default() }, Vec::new());
        for (index, file) in parsed.into_iter().enumerate() {
            match file {
                Ok(file) => problems.extend(all.add(index, file)),
                Err(problem) => problems.push(problem),
            }
        }
        problems.extend(validate::contradictions(&all));
        if problems.is_empty() { Ok(all) } else { Err(problems) }
    }

    pub fn spot(&self, section: &'static str, key: &str) -> Spot<'_> {
        let home = self.homes.get(&(section, key.to_owned()));
        Spot::new(home.map(|&index| &self.files[index]), section, key)
    }

    /// Where an item of one of the lists in `[catalog]` is.
    pub fn spot_of_pattern(&self, list: &'static str, pattern: &str) -> Spot<'_> {
        let home = self.homes.get(&(list, pattern.to_owned()));
        Spot::new(home.map(|&index| &self.files[index]), "catalog", list).at(pattern)
    }

    fn add(&mut self, index: usize, file: format::File) -> Vec<Problem> {
        let format::File { catalog, set, query, function } = file;
        let single = [
            ("naming", catalog.naming.is_some()),
            ("only_defined", catalog.only_defined.is_some()),
            ("jpars", catalog.jpars.type_naming.is_some()),
        ];
        let entries =
            (single.iter().filter(|(_, is_given)| *is_given).map(|(key, _)| ("catalog", *key)))
                .chain(catalog.hal.api.keys().map(|key| ("catalog.hal.api", key.as_str())))
                .chain(set.keys().map(|key| ("set", key.as_str())))
                .chain(query.keys().map(|key| ("query", key.as_str())))
                .chain(function.keys().map(|key| ("function", key.as_str())));
        let mut problems = Vec::new();
        for (section, key) in entries {
            if let Some(first) = self.homes.insert((section, key.to_owned()), index) {
                let message = format!("is in {} too; keep one of them", self.files[first].name);
                problems.push(self.spot(section, key).error(message));
            }
        }
        for (list, own, patterns) in [
            ("expose", &mut self.rules.expose, catalog.expose),
            ("hide", &mut self.rules.hide, catalog.hide),
            ("hide_functions", &mut self.rules.hide_functions, catalog.hide_functions),
        ] {
            if let Some(patterns) = patterns {
                self.homes.extend(patterns.iter().map(|pattern| ((list, pattern.clone()), index)));
                own.get_or_insert_default().extend(patterns);
            }
        }
        self.rules.naming = self.rules.naming.or(catalog.naming);
        self.rules.only_defined = self.rules.only_defined.or(catalog.only_defined);
        self.rules.jpars.type_naming = self.rules.jpars.type_naming.or(catalog.jpars.type_naming);
        self.rules.hal.api.extend(catalog.hal.api);
        self.sets.extend(set);
        self.queries.extend(query);
        self.functions.extend(function);
        problems
    }
}
