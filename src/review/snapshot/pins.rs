//! The definitions that keep an old name in the API.

use toml_writer::{ToTomlKey, ToTomlValue};

use super::describe::identity;
use crate::catalog::{CallableKind, Catalog};
use crate::definition::Naming;
use crate::review::identifier::entry_of;

/// Each function takes the old name, and then the new.
#[derive(Clone, Copy)]
pub struct Pins<'a>(pub &'a Catalog);

impl Pins<'_> {
    pub fn set(self, was: &str, is: &str) -> Option<String> {
        let set = self.0.set(is).ok()?;
        let is_named =
            self.0.definition_of(set).is_some_and(|(it, _)| it.name.is_some() || it.was.is_some());
        Some(self.entry(&entry_of(set), was, (!is_named).then_some(&set.defined_as)))
    }

    pub fn property(self, set: &str, was: &str, is: &str) -> Option<String> {
        let set = self.0.set(set).ok()?;
        let property = set.named_properties().find(|it| it.name == is)?;
        let entry =
            self.0.definition_of(set).and_then(|(it, _)| it.property.get(&property.defined_as));
        let is_named =
            entry.is_some_and(|it| it.name.is_some() || it.was.is_some() || it.sql.is_some());
        let header =
            format!("{}.property.{}", entry_of(set), set.written_key_of(property).to_toml_key());
        Some(self.entry(&header, was, (!is_named).then_some(&property.defined_as)))
    }

    pub fn association(self, set: &str, was: &str, words: &[String]) -> Option<String> {
        let set = self.0.set(set).ok()?;
        let association = set.usable_associations().find(|it| identity(it, self.0) == words)?;
        let header =
            format!("{}.association.{}", entry_of(set), association.defined_as.to_toml_key());
        set.find_property(was).is_none().then(|| self.entry(&header, was, None))
    }

    /// Only if the old key is still unique.
    pub fn key(self, set: &str, names: &[String]) -> Option<String> {
        let set = self.0.set(set).ok()?;
        let columns: Vec<String> = names
            .iter()
            .map(|it| Some(set.find_property(it)?.defined_as.clone()))
            .collect::<Option<_>>()?;
        set.outline
            .is_unique(&columns)
            .then(|| format!("[{}]\nkey = {}\n", entry_of(set), columns.to_toml_value()))
    }

    pub fn call(self, kind: CallableKind, word: &str, was: &str, is: &str) -> Option<String> {
        let key =
            self.0.callables(kind).overloads(is).ok()?.first()?.defined_as.split('(').next()?;
        Some(self.entry(&format!("{word}.{}", key.to_toml_key()), was, None))
    }

    /// Gives a new property a name that takes nothing from an association or a parameter.
    pub fn out_of_the_way(self, set: &str, name: &str) -> Option<String> {
        let set = self.0.set(set).ok()?;
        let key = set.written_key_of(set.find_property(name)?).to_toml_key();
        Some(self.entry(
            &format!("{}.property.{key}", entry_of(set)),
            &format!("{name}_value"),
            None,
        ))
    }

    /// With `renamed`, the new name in the database, the entry also holds before the migration.
    fn entry(self, header: &str, name: &str, renamed: Option<&String>) -> String {
        let is_respelt = self.0.definitions.rules.naming.is_some_and(|it| it != Naming::Unchanged);
        let was = renamed.map(|new| {
            let is_snake_case = is_respelt && Naming::Snake.spell(new) == *new;
            format!(
                "was = {}\n",
                if is_snake_case { Naming::Snake } else { Naming::Unchanged }
                    .spell(name)
                    .to_toml_value()
            )
        });
        format!("[{header}]\n{}name = {}\n", was.unwrap_or_default(), name.to_toml_value())
    }
}
