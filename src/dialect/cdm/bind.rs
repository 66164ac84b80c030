//! Works out ids, classes and managed columns from a catalog and the `cdm` keys of its definitions.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::definition::{CdmField, CdmSetDefinition, Managed};
use super::model::CdmSet;
use crate::catalog::{Catalog, EntitySet, Multiplicity, PerSet, Property, if_readable};
use crate::definition::Naming;
use crate::dialect::kit::Binding;
use crate::value::{self, Kind};

/// Columns with these names are managed without any definition.
const BY_NAME: [(&str, Managed); 4] = [
    ("created", Managed::Created),
    ("created_by", Managed::CreatedBy),
    ("updated", Managed::Updated),
    ("updated_by", Managed::UpdatedBy),
];

/// An error continues a sentence about a key of the definition.
type Checked<T> = Result<T, String>;

pub fn bind(binding: &mut Binding<'_>) -> PerSet<Arc<CdmSet>> {
    let catalog = binding.catalog;
    let empty = CdmSetDefinition::default();
    PerSet::new(catalog, |set| {
        let defined = catalog.table_of(set).unwrap_or(&empty);
        binding.accept(set, &["cdm"], check_elements(set));
        let element = Naming::Unchanged.name(defined.element.as_ref(), &set.name);
        Arc::new(CdmSet {
            set: set.clone(),
            is_enabled: defined.enabled != Some(false),
            list_element: Naming::Unchanged
                .name(defined.list_element.as_ref(), &format!("{element}s")),
            element,
            namespace: defined.namespace.clone().map(|it| it.0),
            list_namespace: defined.list_namespace.clone().map(|it| it.0),
            id: binding.accept(set, &["cdm", "key"], id(catalog, set)),
            discriminator: binding.accept(
                set,
                &["cdm", "discriminator"],
                discriminator(set, defined),
            ),
            classes: defined.classes.clone(),
            managed: binding.accept(set, &["cdm", "managed"], managed(set, defined)),
        })
    })
}

/// A subtable inherits no constraints, so a subtable with no id uses that of an ancestor.
pub fn id(catalog: &Catalog, set: &EntitySet) -> Checked<Vec<Arc<Property>>> {
    let own = own_id(catalog, set)?;
    if !own.is_empty() {
        return Ok(own);
    }
    let inherited = set.outline.ancestors.iter().find_map(|&ancestor| {
        let of_ancestor = own_id(catalog, catalog.get(ancestor)).ok()?;
        let columns: Vec<String> = of_ancestor.iter().map(|part| part.column.clone()).collect();
        set.defined_names()
            .columns(&columns)
            .ok()
            .filter(|id| id.iter().all(|part| part.is_shown()))
    });
    Ok(inherited.unwrap_or_default())
}

fn own_id(catalog: &Catalog, set: &EntitySet) -> Checked<Vec<Arc<Property>>> {
    let id = match catalog.table_of::<CdmSetDefinition>(set).and_then(|it| it.key.as_ref()) {
        Some(names) => set.functional_key(names)?,
        None => uuid(set).map_or_else(|| set.outline.key.clone(), |it| vec![it.clone()]),
    };
    Ok(if_readable(id))
}

/// The unique UUID that looks most like an id. A column that is not called `uuid` may be a token or
/// a reference.
fn uuid(set: &EntitySet) -> Option<&Arc<Property>> {
    let outline = &set.outline;
    let candidates = outline.properties.iter().filter(|it| {
        matches!(it.value_type.kind, Kind::Uuid)
            && it.is_published()
            && it.file.is_none()
            && outline.is_unique(std::slice::from_ref(&it.column))
    });
    let is_reference = |property: &Property| {
        let to_ones =
            outline.all_associations().filter(|it| it.multiplicity == Multiplicity::ManyToOne);
        property.is_among(to_ones.flat_map(|it| &it.columns).map(|pair| &pair.near))
    };
    let rank = |property: &Property| match property {
        _ if property.column.eq_ignore_ascii_case("uuid") => Some(0),
        _ if property.is_among(&outline.key) => Some(1),
        _ => (!property.is_nullable && !is_reference(property)).then_some(2),
    };
    let ranked = candidates.filter_map(|property| Some((rank(property)?, property)));
    ranked.min_by_key(|&(rank, _)| rank).map(|(_, property)| property)
}

fn discriminator(set: &EntitySet, defined: &CdmSetDefinition) -> Checked<Option<Arc<Property>>> {
    let Some(name) = &defined.discriminator else { return Ok(None) };
    let property = set.defined_names().property(name)?;
    if !property.is_published() {
        return Err("is hidden or write-only, but `class` would reveal its value".into());
    }
    for (class, text) in &defined.classes {
        value::parse(text, &property.value_type).map_err(|expected| {
            format!("cannot hold `{text}`, the value of `{class}`; expected {expected}")
        })?;
    }
    Ok(property.is_readable.then(|| property.clone()))
}

fn managed(set: &EntitySet, defined: &CdmSetDefinition) -> Checked<Vec<(Arc<Property>, Managed)>> {
    let Some(named) = &defined.managed else {
        return Ok(set
            .outline
            .properties
            .iter()
            .filter_map(|it| managed_by_name(set, it))
            .collect());
    };
    let column = |(name, &kind): (&String, &Managed)| match set.defined_names().property(name)? {
        property if can_hold(property, kind) => Ok((property.clone(), kind)),
        _ if kind.is_time() => Err(format!("has `{name}`, which cannot be given a time")),
        _ => Err(format!("has `{name}`, which cannot be given the name of a caller")),
    };
    named.iter().map(column).collect()
}

/// A column that is being renamed stays as it was.
fn managed_by_name(set: &EntitySet, property: &Arc<Property>) -> Option<(Arc<Property>, Managed)> {
    let rename = set.outline.renames.iter().find(|it| it.new == property.defined_as);
    let name = Naming::Snake.spell(rename.map_or(&property.defined_as, |it| &it.old));
    let &(_, kind) = BY_NAME.iter().find(|(known, _)| *known == name)?;
    let is_text = matches!(property.value_type.kind, Kind::Text);
    (can_hold(property, kind) && (is_text || kind.is_time())).then(|| (property.clone(), kind))
}

/// A body is read by local names alone, so no two fields may share one.
fn check_elements(set: &EntitySet) -> Checked<()> {
    let properties = set.outline.properties.iter().filter(|it| it.is_published());
    for property in properties.clone() {
        if CdmField::of(&property.extensions).attribute && property.value_type.kind.is_structured()
        {
            return Err(format!(
                "cannot have `{}` as an XML attribute, because its type is not a scalar",
                property.column
            ));
        }
    }
    let associations = set.outline.all_associations().map(|it| (&it.name, &it.extensions));
    let fields: Vec<_> =
        properties.map(|it| (&it.name, &it.extensions)).chain(associations).collect();
    let mut taken = BTreeSet::new();
    for &(own, extensions) in &fields {
        let Some(element) = CdmField::of(extensions).element.as_ref().map(|it| it.as_str()) else {
            continue;
        };
        if !taken.insert(element) || fields.iter().any(|&(name, _)| name == element && name != own)
        {
            return Err(format!("has two fields that are called `{element}`"));
        }
    }
    Ok(())
}

fn can_hold(property: &Property, kind: Managed) -> bool {
    !property.is_computed
        && match property.value_type.kind {
            Kind::Timestamp | Kind::TimestampTz | Kind::Date => kind.is_time(),
            Kind::Text | Kind::Uuid | Kind::SmallInt | Kind::Integer | Kind::BigInt => {
                !kind.is_time()
            }
            _ => false,
        }
}
