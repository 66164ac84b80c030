//! From introspected rows to a [`Catalog`], with no I/O.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::introspect::{ColumnRow, Introspection, RelationRow};
use super::types::Types;
use super::{Catalog, EntitySet, Property, SetId, SetKind, relate};
use crate::value::{Kind, Type};

/// A set with all its columns, readable or not, so that names do not depend on grants.
pub struct Draft<'a> {
    pub name: String,
    pub relation: &'a RelationRow,
    pub properties: Vec<Arc<Property>>,
    pub unique_keys: Vec<&'a [String]>,
    pub key: Vec<Arc<Property>>,
}

impl Draft<'_> {
    pub fn column(&self, name: &str) -> Option<&Arc<Property>> {
        self.properties.iter().find(|property| property.column == name)
    }

    pub fn is_unique(&self, columns: &[String]) -> bool {
        self.unique_keys.iter().any(|key| key.iter().all(|column| columns.contains(column)))
    }
}

impl Catalog {
    pub fn assemble(found: &Introspection) -> Self {
        let mut drafts = Vec::new();
        let mut by_name = BTreeMap::new();
        let mut by_oid = HashMap::new();
        for relation in &found.relations {
            let name = set_name(relation, &found.schemas);
            if by_name.contains_key(&name) {
                tracing::warn!(set = name, "two relations have this name; the first is served");
                continue;
            }
            by_name.insert(name.clone(), SetId(drafts.len()));
            by_oid.insert(relation.oid, SetId(drafts.len()));
            let (properties, unique_keys, key) = Default::default();
            drafts.push(Draft { name, relation, properties, unique_keys, key });
        }

        let mut types = Types::new(&found.types);
        for column in &found.columns {
            if let Some(id) = by_oid.get(&column.relation) {
                let kind = drafts[id.0].relation.kind;
                drafts[id.0].properties.extend(property(column, kind, &mut types));
            }
        }
        for unique in &found.unique_keys {
            if let Some(id) = by_oid.get(&unique.relation) {
                add_unique_key(&mut drafts[id.0], &unique.columns);
            }
        }

        let related = relate::relate(&drafts, &by_oid, &found.foreign_keys);
        let sets = std::iter::zip(drafts, related).map(|(draft, related)| finish(draft, related));
        Self { sets: sets.map(Arc::new).collect(), by_name }
    }
}

fn set_name(relation: &RelationRow, schemas: &[String]) -> String {
    if schemas.first() == Some(&relation.name.schema) {
        relation.name.name.clone()
    } else {
        format!("{}.{}", relation.name.schema, relation.name.name)
    }
}

fn property(column: &ColumnRow, kind: SetKind, types: &mut Types<'_>) -> Option<Arc<Property>> {
    // An outer join in a view gives nulls whatever a domain says.
    let is_required =
        column.is_not_null || (kind == SetKind::Table && types.refuses_null(column.type_oid));
    let value_type = types.resolve(column.type_oid)?;
    Some(Arc::new(Property {
        name: column.name.clone(),
        nesting: Vec::new(),
        column: column.name.clone(),
        search_language: column.search_language,
        declared_type: column.declared_type.as_ref().unwrap_or(&value_type.label).clone(),
        collation: column.collation.clone(),
        is_nullable: !is_required,
        stored_type: value_type.with_modifier(column.modifier),
        is_computed: column.is_computed,
        is_identity: column.is_identity,
        is_updatable: column.is_updatable,
        is_readable: column.is_readable,
        has_default: column.has_default,
        default: column.default_sql.as_deref().and_then(|sql| constant(sql, &value_type)),
        description: column.description.clone(),
        value_type,
    }))
}

/// A default such as `7` or `'new'::text`, as JSON. Any other is SQL, which no answer holds.
fn constant(sql: &str, value_type: &Type) -> Option<String> {
    let text = match sql.strip_prefix('\'').and_then(|rest| rest.rsplit_once("'::")) {
        Some((text, _)) if !text.replace("''", "").contains('\'') => text.replace("''", "'"),
        None if sql.parse::<f64>().is_ok() || sql.parse::<bool>().is_ok() => sql.to_owned(),
        _ => return None,
    };
    match value_type.kind {
        Kind::Text | Kind::Enum(_) | Kind::Uuid => serde_json::to_string(&text).ok(),
        Kind::Boolean
        | Kind::SmallInt
        | Kind::Integer
        | Kind::BigInt
        | Kind::Real
        | Kind::Double
        | Kind::Numeric
        | Kind::Json
        | Kind::Jsonb => serde_json::from_str::<serde::de::IgnoredAny>(&text).ok().map(|_| text),
        _ => None,
    }
}

/// The rows come best first, so the first with no nullable column is the key.
fn add_unique_key<'a>(draft: &mut Draft<'a>, columns: &'a [String]) {
    draft.unique_keys.push(columns);
    if draft.key.is_empty() {
        let part = |name: &String| draft.column(name).filter(|part| !part.is_nullable).cloned();
        draft.key = columns.iter().map(part).collect::<Option<_>>().unwrap_or_default();
    }
}

fn finish(mut draft: Draft<'_>, related: relate::Related) -> EntitySet {
    draft.properties.retain(|property| property.is_readable);
    if !draft.key.iter().all(|part| part.is_readable) {
        draft.key.clear();
    }
    let readable = |columns: &&[String]| -> Option<Vec<Arc<Property>>> {
        columns.iter().map(|name| draft.column(name).cloned()).collect()
    };
    EntitySet {
        unique_keys: draft.unique_keys.iter().filter_map(readable).collect(),
        name: draft.name,
        relation: draft.relation.name.clone(),
        kind: draft.relation.kind,
        description: draft.relation.description.clone(),
        is_readable: draft.relation.is_readable,
        is_derived: false,
        has_heirs: draft.relation.has_heirs,
        alters_inserts: draft.relation.alters_inserts,
        alters_updates: draft.relation.alters_updates,
        alters_deletes: draft.relation.alters_deletes,
        shows_row_versions: draft.relation.shows_row_versions,
        properties: draft.properties,
        key: draft.key,
        associations: related.associations,
        ambiguous_names: related.ambiguous_names,
    }
}
