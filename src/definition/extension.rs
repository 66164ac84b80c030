//! The tables that dialects add to definition files, such as `[set.film.NAME]`. The core parses
//! each table into a type that the dialect supplies, and never looks inside the result.

use std::any::Any;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeValue, ValueDeserializer};

type Parsed = Arc<dyn Any + Send + Sync>;

/// The kinds of entry that a dialect's table can stand in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Catalog,
    Set,
    Property,
    Association,
    Query,
}

/// One table of a dialect: where it may stand, and how it is read.
pub struct ExtensionTable {
    pub level: Level,
    parse: fn(Spanned<DeValue<'_>>) -> Result<Parsed, toml::de::Error>,
    #[cfg(test)]
    pub schema: fn(&mut schemars::SchemaGenerator) -> schemars::Schema,
}

/// The dialects' tables that one entry has.
#[derive(Clone, Debug, Default)]
pub struct Extensions(Vec<Parsed>);

/// In tests, the type of a table also gives its part of `docs/definitions.schema.json`.
#[cfg(test)]
pub use schemars::JsonSchema as Documented;
#[cfg(not(test))]
pub trait Documented {}
#[cfg(not(test))]
impl<T> Documented for T {}

impl ExtensionTable {
    pub const fn of<T: DeserializeOwned + Documented + Any + Send + Sync>(level: Level) -> Self {
        Self {
            level,
            parse: |value| Ok(Arc::new(T::deserialize(ValueDeserializer::from(value))?)),
            #[cfg(test)]
            schema: schemars::SchemaGenerator::subschema_for::<T>,
        }
    }
}

impl Extensions {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.iter().find_map(|table| table.downcast_ref())
    }

    pub(super) fn add(
        &mut self,
        table: &ExtensionTable,
        value: Spanned<DeValue<'_>>,
    ) -> Result<(), toml::de::Error> {
        self.0.push((table.parse)(value)?);
        Ok(())
    }
}

/// Compares by address, which is enough for catalogs that are made from the same definitions.
impl PartialEq for Extensions {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len()
            && self.0.iter().zip(&other.0).all(|(own, other)| Arc::ptr_eq(own, other))
    }
}
