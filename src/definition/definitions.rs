//! The definitions of all files together.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};

use super::syntax::{self, DialectTables};
use super::{
    Extensions, FunctionDefinition, Problem, QueryDefinition, Rules, SetDefinition, SourceFile,
    Spot, format,
};

#[derive(Clone, Debug, Default)]
pub struct Definitions {
    pub rules: Rules,
    pub sets: BTreeMap<String, SetDefinition>,
    pub queries: BTreeMap<String, QueryDefinition>,
    pub functions: BTreeMap<String, FunctionDefinition>,
    pub files: Vec<SourceFile>,
    /// The optional entries that name nothing in the database, and would hide or restrict it.
    pub absent_restrictions: Vec<String>,
    pub warnings: Vec<Problem>,
    /// For each entry, such as `set` and `film`, the index of the file that has it.
    file_of_entry: HashMap<(&'static str, String), usize>,
    /// The dialects' tables in `[catalog]`, each with the index of its file.
    catalog_extensions: Vec<(usize, Extensions)>,
}

impl Definitions {
    /// A file with a problem is left out. The result may still have [`contradictions`](super::contradictions).
    pub fn parse(files: Vec<SourceFile>, tables: &DialectTables<'_>) -> (Self, Vec<Problem>) {
        let parsed: Vec<_> = files.iter().map(|file| syntax::parse(file, tables)).collect();
        let mut all = Self { files, ..Self::default() };
        let mut problems = Vec::new();
        for (index, file) in parsed.into_iter().enumerate() {
            match file {
                Ok(file) => problems.extend(all.add(index, file)),
                Err(problem) => problems.push(problem),
            }
        }
        (all, problems)
    }

    /// A dialect's table in the `[catalog]` of each file that has one, with the spot of that `[catalog]`.
    pub fn catalog_tables<T: Any>(&self) -> impl Iterator<Item = (&T, Spot<'_>)> {
        self.catalog_extensions.iter().filter_map(|(index, extensions)| {
            Some((extensions.get()?, Spot::new(Some(&self.files[*index]), "catalog")))
        })
    }

    pub fn spot(&self, section: &'static str, key: &str) -> Spot<'_> {
        let rename =
            self.sets.get(key).filter(|_| section == "set").and_then(|it| it.rename.as_ref());
        let key = rename.map_or(key, |it| &it.new);
        let file = self.file_of_entry.get(&(section, key.to_owned()));
        Spot::new(file.map(|&index| &self.files[index]), section).at(key)
    }

    /// Where an item of one of the lists in `[catalog]` is.
    pub fn spot_of_pattern(&self, list: &'static str, pattern: &str) -> Spot<'_> {
        let file = self.file_of_entry.get(&(list, pattern.to_owned()));
        Spot::new(file.map(|&index| &self.files[index]), "catalog").at(list).at(pattern)
    }

    fn add(&mut self, index: usize, file: format::File) -> Vec<Problem> {
        let format::File { catalog, set, query, function } = file;
        let single = [
            ("naming", catalog.naming.is_some()),
            ("only_defined", catalog.only_defined.is_some()),
        ];
        let entries =
            (single.iter().filter(|(_, is_given)| *is_given).map(|(key, _)| ("catalog", *key)))
                .chain(set.keys().map(|key| ("set", key.as_str())))
                .chain(query.keys().map(|key| ("query", key.as_str())))
                .chain(function.keys().map(|key| ("function", key.as_str())));
        let mut problems = Vec::new();
        for (section, key) in entries {
            if let Some(first) = self.file_of_entry.insert((section, key.to_owned()), index) {
                let first = Spot::new(Some(&self.files[first]), section);
                problems.push(self.spot(section, key).repeats(&first));
            }
        }
        for (list, own, patterns) in [
            ("expose", &mut self.rules.expose, catalog.expose),
            ("hide", &mut self.rules.hide, catalog.hide),
            ("hide_functions", &mut self.rules.hide_functions, catalog.hide_functions),
        ] {
            if let Some(patterns) = patterns {
                self.file_of_entry
                    .extend(patterns.iter().map(|pattern| ((list, pattern.clone()), index)));
                own.get_or_insert_default().extend(patterns);
            }
        }
        self.rules.naming = self.rules.naming.or(catalog.naming);
        self.rules.only_defined = self.rules.only_defined.or(catalog.only_defined);
        self.catalog_extensions.push((index, catalog.extensions));
        self.sets.extend(set);
        self.queries.extend(query);
        self.functions.extend(function);
        problems
    }
}
