//! Works out entity types and queries from a catalog and the `jpars` keys of its definitions.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::definition::{JpaRsProperty, common_namespace};
use super::definition::{JpaRsQuery, JpaRsSet, type_naming};
use crate::catalog::{Callable, CallableKind, Catalog, EntitySet, PerSet, SetId};
use crate::definition::{Name, Naming, Problem, SetDefinition};
use crate::dialect::kit::Binding;
use crate::dialect::kit::Namespace;
use crate::value::Kind;

pub struct PersistenceUnit {
    /// The name of each set's entity type. Empty for a hidden set.
    pub type_names: PerSet<String>,
    /// The name of the set that each entity type is. The set may be closed to the role, or out of service.
    pub types: BTreeMap<String, String>,
    /// The queries by their names in JPA-RS. A query may be closed to the role, or out of service.
    pub queries: BTreeMap<String, DefinedQuery>,
    /// The XML namespace of all entities and members that have none of their own.
    pub namespace: Option<Namespace>,
}

pub struct DefinedQuery {
    pub name_in_catalog: String,
    /// The size of a page, if the query is read in pages.
    pub page: Option<i64>,
    /// The query's rows as entities, if they are whole rows of a set.
    pub entities: Option<Arc<EntitySet>>,
}

pub fn bind(binding: &mut Binding<'_>) -> PersistenceUnit {
    let catalog = binding.catalog;
    let mut types = BTreeMap::new();
    let mut names = name_types(&mut types, binding);
    // The type of a set that the database has lost is out of service, and not unknown.
    let naming = catalog.definitions.rules.naming.unwrap_or_default();
    let attached: HashSet<&String> =
        catalog.all_sets().flat_map(|set| &set.outline.definition).collect();
    for (key, definition) in &catalog.definitions.sets {
        if definition.hidden != Some(true)
            && !attached.contains(key)
            && catalog.set_defined_as(key).is_err()
        {
            let set_name = naming.name(definition.name.as_ref(), key);
            types.entry(type_name(catalog, &set_name, Some(definition))).or_insert(set_name);
        }
    }
    let type_names =
        PerSet::new(catalog, |set| set.origin.and_then(|id| names.remove(&id)).unwrap_or_default());
    check_element_collections(binding);
    let namespace = common_namespace(&catalog.definitions);
    PersistenceUnit { type_names, types, queries: queries(binding), namespace }
}

fn check_element_collections(binding: &mut Binding<'_>) {
    for set in binding.catalog.all_sets() {
        for property in &set.outline.properties {
            if JpaRsProperty::of(property).element_collection
                && !matches!(property.value_type.kind, Kind::Array(_))
            {
                let key = ["property", &property.defined_as, "jpars", "element_collection"];
                binding.reject(set, &key, "is only for an array");
            }
        }
    }
}

/// In a clash, a `jpars.name` wins. Next comes a type whose name equals the name of its set.
fn name_types(
    types: &mut BTreeMap<String, String>,
    binding: &mut Binding<'_>,
) -> HashMap<SetId, String> {
    let catalog = binding.catalog;
    let is_chosen =
        |set: &EntitySet| catalog.table_of::<JpaRsSet>(set).is_some_and(|it| it.name.is_some());
    let wanted =
        |set: &EntitySet| type_name(catalog, &set.name, catalog.definition_of(set).map(|it| it.0));
    let mut served: Vec<_> =
        catalog.all_sets().filter(|set| !set.is_hidden).map(|set| (set, wanted(set))).collect();
    served.sort_by_key(|(set, wanted)| (!is_chosen(set), *wanted != set.name));

    let mut names = HashMap::new();
    for (set, mut name) in served {
        if let Some(owner) = types.get(&name) {
            let clash = format!("the entity type `{name}` already belongs to `{owner}`");
            name.clone_from(&set.name);
            while types.contains_key(&name) {
                name.push('_');
            }
            if is_chosen(set) {
                binding.reject(set, &["jpars", "name"], &format!("is taken: {clash}"));
            } else {
                binding.report(Problem::warning(format!(
                    "{clash}, so the entity type of `{}` is `{name}`",
                    set.name
                )));
            }
        }
        types.insert(name.clone(), set.name.clone());
        if let Some(id) = set.origin {
            names.insert(id, name);
        }
    }
    names
}

fn type_name(catalog: &Catalog, set_name: &str, definition: Option<&SetDefinition>) -> String {
    let chosen: Option<&Name> = definition.and_then(|set| {
        set.extensions.get::<JpaRsSet>().and_then(|it| it.name.as_ref()).or(set.name.as_ref())
    });
    type_naming(&catalog.definitions).name(chosen, set_name)
}

fn queries(binding: &mut Binding<'_>) -> BTreeMap<String, DefinedQuery> {
    let catalog = binding.catalog;
    let naming = catalog.definitions.rules.naming.unwrap_or_default();
    let empty = JpaRsQuery::default();
    let mut all = BTreeMap::new();
    for (key, definition) in &catalog.definitions.queries {
        let defined = definition.extensions.get().unwrap_or(&empty);
        let name_in_catalog = naming.name(definition.name.as_ref(), key);
        let mut entities = None;
        if let Ok([callable, ..]) =
            catalog.callables(CallableKind::Query).overloads(&name_in_catalog)
        {
            match entities_of(callable, defined, catalog) {
                Ok(found) => entities = found,
                Err(complaint) => {
                    let spot = catalog.definitions.spot("query", key).at("jpars").at("entity");
                    binding.reject_query(&name_in_catalog, spot.error(complaint));
                }
            }
        }
        // No naming rule applies, since a name like `Basket.findAll` is written as clients know it.
        let name = Naming::Unchanged.name(definition.name.as_ref(), key);
        all.insert(name, DefinedQuery { name_in_catalog, page: defined.page(), entities });
    }
    all
}

/// The error continues a sentence about `jpars.entity`.
fn entities_of(
    query: &Callable,
    defined: &JpaRsQuery,
    catalog: &Catalog,
) -> Result<Option<Arc<EntitySet>>, String> {
    let Some(rows) = query.rows() else { return Ok(None) };
    match (&defined.entity, rows.copied_set) {
        (Some(name), _) => rows.as_entities_of(catalog.set_defined_as(name)?),
        (None, Some(id)) => Ok(rows.as_entities_of(catalog.get(id)).unwrap_or_default()),
        (None, None) => Ok(None),
    }
}
