//! An entry with `was` or `optional` holds before and after a migration. This turns such entries into
//! plain ones for the database as it is now, so that nothing else has to know of two names.

use std::collections::{BTreeMap, HashMap};

use super::definitions::Definitions;
use super::format::{AssociationDefinition, PropertyDefinition, Rename, SetDefinition};
use super::sql::Sql;
use super::sql_names::RowNames;

/// Gives the columns of a table or view. `None` if there is no such relation.
pub type ColumnsOf<'a> = dyn Fn(&str) -> Option<Vec<&'a str>> + 'a;

/// For each renamed object, the name that it has now by the name that it lacks.
#[derive(Default)]
struct CurrentNames(HashMap<String, String>);

impl Definitions {
    pub fn spans_a_migration(&self) -> bool {
        self.sets.values().any(|set| {
            set.was.is_some()
                || set.optional
                || set.property.values().any(|it| it.was.is_some() || it.optional)
                || set.association.values().any(|it| it.optional)
        })
    }

    pub fn for_schema(&self, columns_of: &ColumnsOf<'_>) -> Self {
        let mut now = self.clone();
        now.key_sets_by_current_names(columns_of);
        for (key, set) in &mut now.sets {
            if let Some(columns) = columns_of(key) {
                let absent = set.key_properties_by_current_names(&columns);
                let spot =
                    format!("set.{}.property", set.rename.as_ref().map_or(key, |it| &it.new));
                now.absent_restrictions.extend(absent.iter().map(|name| format!("{spot}.{name}")));
            }
        }
        let tables = CurrentNames::of(now.sets.iter().map(|(key, set)| (key, &set.rename)));
        let of_columns = |(key, set): (&String, &SetDefinition)| {
            (key.clone(), CurrentNames::of(set.property.iter().map(|(key, it)| (key, &it.rename))))
        };
        let columns: HashMap<String, CurrentNames> = now.sets.iter().map(of_columns).collect();
        for (key, set) in &mut now.sets {
            set.use_current_names(&columns[key]);
            set.association.retain(|_, association| {
                association.use_current_names(key, &tables, &columns);
                !association.optional || association.has_its_columns(key, columns_of)
            });
        }
        let is_renamed = |(key, set): &(&String, &SetDefinition)| {
            set.rename.is_some() || !columns[*key].0.is_empty()
        };
        for (key, set) in Vec::from_iter(
            now.sets.iter().filter(is_renamed).map(|(key, set)| (key.clone(), set.clone())),
        ) {
            now.warn_of_names_in_sql(&key, &set);
            now.use_current_names_in_sql(&key, &set.table_names(&key), &columns[&key]);
        }
        now
    }

    fn use_current_names_in_sql(
        &mut self,
        renamed: &str,
        tables: &[&str; 2],
        columns: &CurrentNames,
    ) {
        for (key, set) in &mut self.sets {
            for sql in set.expressions() {
                let names = if key == renamed {
                    RowNames::new(sql.as_str(), tables)
                } else {
                    RowNames::in_subqueries(sql.as_str(), tables)
                };
                let text = names.replace(tables[0], |name| columns.0.get(name).map(String::as_str));
                if let Ok(rewritten) = Sql::try_from(text) {
                    *sql = rewritten;
                }
            }
        }
    }

    /// Until the migration has run, such SQL works, and nothing else would tell that it is about to break.
    fn warn_of_names_in_sql(&mut self, renamed: &str, set: &SetDefinition) {
        let is_pending = |(key, rename): (&String, &Option<Rename>)| {
            rename.as_ref().is_some_and(|it| it.old == *key)
        };
        let columns = Vec::from_iter(
            set.property
                .iter()
                .filter(|(key, it)| is_pending((key, &it.rename)))
                .map(|(key, _)| key.as_str()),
        );
        let tables = set.table_names(renamed);
        let complaint = |name: &str| {
            format!(
                "may use `{name}`, which a migration will rename, in a way that `was` cannot follow"
            )
        };
        let mut warnings = Vec::new();
        for (key, other) in &self.sets {
            for sql in other.property.values().flat_map(|it| &it.sql).chain(&other.filter) {
                let names = RowNames::in_subqueries(sql.as_str(), &tables);
                warnings.extend(
                    columns
                        .iter()
                        .filter(|it| names.may_hide(it))
                        .map(|it| self.spot("set", key).warning(complaint(it))),
                );
            }
        }
        for (key, query) in &self.queries {
            let text = format!("(with {})", query.sql.text());
            let names = RowNames::in_subqueries(&text, &tables);
            let used = columns
                .iter()
                .copied()
                .filter(|&column| names.may_hide(column) || names.columns().any(|it| it == column));
            let table = (names.names_table() && is_pending((&renamed.to_owned(), &set.rename)))
                .then_some(renamed);
            warnings
                .extend(used.chain(table).map(|it| self.spot("query", key).warning(complaint(it))));
        }
        self.warnings.extend(warnings);
    }

    /// The key under which `sets` has the entry that `name` means.
    pub fn current_set_name<'a>(&'a self, name: &'a str) -> &'a str {
        let is_meant = |(key, set): &(&String, &SetDefinition)| {
            set.rename.as_ref().is_some_and(|it| it.other_than(key) == name)
        };
        self.sets.iter().find(is_meant).map_or(name, |(key, _)| key)
    }

    fn key_sets_by_current_names(&mut self, columns_of: &ColumnsOf<'_>) {
        for (key, mut set) in std::mem::take(&mut self.sets) {
            let exists = |name: &str| columns_of(name).is_some();
            let (current, rename) = current_name(&key, set.was.as_deref(), exists);
            set.rename = rename;
            if let Some(Rename { old, has_both: true, .. }) = &set.rename {
                self.sets.insert(old.clone(), set.as_hidden_twin());
            }
            if exists(&current) || !set.optional {
                self.sets.insert(current, set);
            } else if set.restricts() {
                self.absent_restrictions.push(format!("set.{key}"));
            }
        }
    }
}

impl SetDefinition {
    /// While a table exists under both names, the old one must stay as restricted as it was, also in the
    /// views that read it.
    fn as_hidden_twin(&self) -> Self {
        let columns = self.property.iter().filter(|(_, property)| property.sql.is_none());
        let twin = |(key, it): (&String, &PropertyDefinition)| {
            (
                key.clone(),
                PropertyDefinition { was: it.was.clone(), optional: true, ..it.restrictions() },
            )
        };
        Self {
            hidden: Some(true),
            operations: self.operations.clone(),
            only_defined: self.only_defined,
            property: columns.map(twin).collect(),
            ..Self::default()
        }
    }

    /// Returns the keys of the optional entries that name nothing and would have restricted it.
    fn key_properties_by_current_names(&mut self, columns: &[&str]) -> Vec<String> {
        let (mut properties, mut absent) = (BTreeMap::new(), Vec::new());
        for (key, mut property) in std::mem::take(&mut self.property) {
            let exists = |name: &str| columns.contains(&name);
            let (current, rename) = current_name(&key, property.was.as_deref(), exists);
            property.rename = rename;
            if let Some(Rename { old, has_both: true, .. }) = &property.rename {
                properties.insert(old.clone(), property.restrictions());
                // The name would clash with the old column's, which is no second fault.
                property.name = None;
            }
            if exists(&current) || !property.optional {
                properties.insert(current, property);
            } else if property.conceals() || property.read_only {
                absent.push(key);
            }
        }
        self.property = properties;
        absent
    }

    fn use_current_names(&mut self, columns: &CurrentNames) {
        let file_names = self.property.values_mut().flat_map(|it| &mut it.file_name);
        columns.apply(
            self.key
                .iter_mut()
                .flatten()
                .chain(&mut self.soft_delete)
                .chain(&mut self.search)
                .chain(file_names),
        );
        for item in self.sort.iter_mut().flatten() {
            let name = item.rsplit_once([':', ' ']).map_or(item.as_str(), |(name, _)| name);
            if let Some(current) = columns.0.get(item.as_str()) {
                item.clone_from(current);
            } else if let Some(current) = columns.0.get(name) {
                item.replace_range(..name.len(), current);
            }
        }
    }

    fn expressions(&mut self) -> impl Iterator<Item = &mut Sql> {
        self.property.values_mut().flat_map(|it| &mut it.sql).chain(&mut self.filter)
    }

    /// The name that the table has now, and the other name that SQL may call it by. Neither has a schema.
    fn table_names<'a>(&'a self, key: &'a str) -> [&'a str; 2] {
        let other = self.rename.as_ref().map_or(key, |it| it.other_than(key));
        [key, other].map(|name| name.split_once('.').map_or(name, |(_, table)| table))
    }
}

impl PropertyDefinition {
    fn restrictions(&self) -> Self {
        let Self { hidden, read_only, write_only, .. } = *self;
        Self { hidden, read_only, write_only, ..Self::default() }
    }
}

impl AssociationDefinition {
    fn use_current_names(
        &mut self,
        owner: &str,
        tables: &CurrentNames,
        columns: &HashMap<String, CurrentNames>,
    ) {
        tables.apply(self.target.iter_mut().chain(&mut self.via));
        for (table, names) in [
            (Some(owner), &mut self.columns),
            (self.target.as_deref(), &mut self.target_columns),
            (self.via.as_deref(), &mut self.via_columns),
            (self.via.as_deref(), &mut self.via_target_columns),
        ] {
            if let Some(current) = table.and_then(|table| columns.get(table)) {
                current.apply(names.iter_mut().flatten());
            }
        }
    }

    /// Whether the database has each table and column that a declared association names.
    fn has_its_columns(&self, owner: &str, columns_of: &ColumnsOf<'_>) -> bool {
        let has = |table: Option<&str>, names: &Option<Vec<String>>| {
            let has_all =
                |all: Vec<&str>| names.iter().flatten().all(|it| all.contains(&it.as_str()));
            table.is_none_or(|table| columns_of(table).is_some_and(has_all))
        };
        has(Some(owner), &self.columns)
            && has(self.target.as_deref(), &self.target_columns)
            && has(self.via.as_deref(), &self.via_columns)
            && has(self.via.as_deref(), &self.via_target_columns)
    }
}

impl CurrentNames {
    fn of<'a>(entries: impl Iterator<Item = (&'a String, &'a Option<Rename>)>) -> Self {
        let pair = |(key, rename): (&String, &Option<Rename>)| {
            let rename = rename.as_ref().filter(|it| !it.has_both)?;
            Some((rename.other_than(key).to_owned(), key.clone()))
        };
        Self(entries.filter_map(pair).collect())
    }

    fn apply<'a>(&self, names: impl Iterator<Item = &'a mut String>) {
        for name in names {
            if let Some(current) = self.0.get(name) {
                name.clone_from(current);
            }
        }
    }
}

fn current_name(
    key: &str,
    was: Option<&str>,
    exists: impl Fn(&str) -> bool,
) -> (String, Option<Rename>) {
    let Some(old) = was else { return (key.to_owned(), None) };
    let current = if exists(old) && !exists(key) { old } else { key };
    let rename =
        Rename { old: old.to_owned(), new: key.to_owned(), has_both: exists(old) && exists(key) };
    (current.to_owned(), Some(rename))
}
