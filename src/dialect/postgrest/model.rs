//! The tables and functions of each schema, by the names that they have there.

use std::collections::BTreeMap;

use crate::catalog::{Catalog, EntitySet, SetId};

#[derive(Default)]
pub struct Model {
    schemas: BTreeMap<String, Schema>,
}

#[derive(Default)]
pub struct Schema {
    pub tables: BTreeMap<String, SetId>,
    /// The place of each overload among the relational catalog's functions.
    pub functions: BTreeMap<String, Vec<usize>>,
}

static EMPTY: Schema = Schema { tables: BTreeMap::new(), functions: BTreeMap::new() };

impl Model {
    pub fn new(catalog: &Catalog) -> Self {
        let mut schemas: BTreeMap<String, Schema> = BTreeMap::new();
        let Some(relational) = &catalog.relational else { return Self::default() };
        for set in catalog.served_sets() {
            let tables = &mut schemas.entry(set.relation.schema.clone()).or_default().tables;
            tables.extend(set.origin.map(|id| (table_name(set, catalog).to_owned(), id)));
        }
        for (index, function) in relational.functions.iter().enumerate() {
            let name = local_name(&function.callable.name, &function.schema, catalog).to_owned();
            schemas
                .entry(function.schema.clone())
                .or_default()
                .functions
                .entry(name)
                .or_default()
                .push(index);
        }
        Self { schemas }
    }

    pub fn schema(&self, name: &str) -> &Schema {
        self.schemas.get(name).unwrap_or(&EMPTY)
    }
}

/// For the rows of a function, the name of the table whose type they have.
pub fn table_name<'c>(set: &'c EntitySet, catalog: &'c Catalog) -> &'c str {
    let set = set.origin.map_or(set, |id| catalog.get(id));
    local_name(&set.name, &set.relation.schema, catalog)
}

/// Outside the first schema, a name starts with its schema, unless a definition has chosen it.
fn local_name<'n>(name: &'n str, schema: &str, catalog: &Catalog) -> &'n str {
    if catalog.schemas.first().is_some_and(|first| first == schema) {
        return name;
    }
    let own = name.strip_prefix(schema).and_then(|rest| rest.strip_prefix('.'));
    own.or_else(|| Some(name.split_once('.')?.1)).unwrap_or(name)
}
