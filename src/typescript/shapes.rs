//! The types of each set and call. `runtime/shape.ts` says what their members mean.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::source::Source;
use super::syntax::{Member, inline, members, quoted, union};
use super::types::{Flow, filter_of, of_type};
use crate::catalog::{
    Association, Callable, CallableKind, EntitySet, Fallback, Multiplicity, Permission, Property,
    SetKind,
};

/// Each required foreign key doubles the size of a type. The gateway checks any further ones.
const MAX_PARENTS: usize = 5;

pub fn sets(source: Source<'_>) -> Vec<Member> {
    let to_children = source
        .catalog
        .all_sets()
        .flat_map(|set| set.usable_associations())
        .filter(|it| it.leads_to_children());
    let filled: HashSet<*const Property> =
        to_children.flat_map(|it| &it.columns).map(|pair| Arc::as_ptr(&pair.far)).collect();
    let shape = |set: &Arc<EntitySet>| {
        let all = [Member::new("name", quoted(&set.name))]
            .into_iter()
            .chain(readable(source, set))
            .chain(keys(set))
            .chain([Member::new("files", union(files(set).map(|it| quoted(&it.name))))])
            .chain(writable(source, set, &filled));
        Member::new(&set.name, members(1, all)).described(set.description.as_ref())
    };
    source.sets().map(shape).collect()
}

pub fn calls(source: Source<'_>, kind: CallableKind) -> Vec<Member> {
    let of_name = |(name, overloads): (&String, Vec<&Callable>)| {
        let shapes = Vec::from_iter(overloads.iter().map(|it| members(1, call(source, it))));
        Member::new(name, format!("[{}]", shapes.join(", ")))
            .described(overloads[0].description.as_ref())
    };
    source.calls(kind).map(of_name).collect()
}

fn call(source: Source<'_>, call: &Callable) -> Vec<Member> {
    let parameters = call.inputs().map(|it| {
        let value = format!("{} | null", of_type(&it.value_type, Flow::In));
        Member::new(&it.name, value)
            .optional(it.fallback != Fallback::None)
            .described(it.description.as_ref())
    });
    let mut shape = vec![
        Member::new("parameters", closed(parameters)),
        Member::new("returns", quoted(call.result_name())),
        Member::new("writes", call.writes.to_string()),
    ];
    shape.extend(readable(source, call.rows().map_or(&EntitySet::default(), |rows| &rows.set)));
    shape.extend(
        call.returning
            .as_ref()
            .map(|it| Member::new("returning", members(2, self::call(source, it)))),
    );
    shape
}

fn readable(source: Source<'_>, set: &EntitySet) -> [Member; 3] {
    let properties = if set.offers(Permission::Read) { &set.properties[..] } else { &[] };
    let filters =
        properties.iter().map(|it| Member::new(&it.name, filter_of(&it.value_type)).optional(true));
    let associations = source.associations(set).map(|(name, association, target)| {
        let is = match association.multiplicity.is_single() {
            false => "many",
            true if is_always_present(set, association, target) => "one",
            true => "optional",
        };
        let shape = inline([
            Member::new("target", format!("Sets[{}]", quoted(&target.name))),
            Member::new("is", quoted(is)),
        ]);
        Member::new(name, shape).described(association.description.as_ref())
    });
    [
        Member::new("row", members(2, properties.iter().map(|it| member(it, Flow::Out)))),
        Member::new("filters", members(2, filters)),
        Member::new("associations", members(2, associations)),
    ]
}

/// A to-one is null where its target is kept from the caller, even if the foreign key is NOT NULL.
fn is_always_present(set: &EntitySet, association: &Association, target: &EntitySet) -> bool {
    set.always_finds(association, target)
        && association.columns.iter().all(|pair| !pair.near.is_nullable)
}

fn keys(set: &EntitySet) -> [Member; 4] {
    let object = |key: &[Arc<Property>]| inline(key.iter().map(|it| member(it, Flow::In)));
    let (key, keyed) = match &set.key[..] {
        [] => ("never".into(), "never".into()),
        [only] => (of_type(&only.value_type, Flow::In), object(&set.key)),
        parts => (object(parts), object(parts)),
    };
    let (mut identified, mut unique) = (BTreeSet::new(), BTreeSet::new());
    for key in unique_keys(set) {
        // The gateway fills in a part such as a tenant's id from its default.
        let given = Vec::from_iter(
            key.iter().filter(|it| !it.has_stable_default || key.len() == 1).cloned(),
        );
        for names in [&key, &given].into_iter().filter(|it| !it.is_empty()) {
            identified.insert(object(names));
            unique.insert(format!(
                "readonly [{}]",
                Vec::from_iter(names.iter().map(|it| quoted(&it.name))).join(", ")
            ));
        }
    }
    [("key", key), ("keyed", keyed), ("identified", union(identified)), ("unique", union(unique))]
        .map(|(name, value)| Member::new(name, value))
}

fn files(set: &EntitySet) -> impl Iterator<Item = &Arc<Property>> {
    set.named_properties().filter(|it| it.file.is_some())
}

fn unique_keys(set: &EntitySet) -> Vec<Vec<Arc<Property>>> {
    let shown = |column: &String| set.properties.iter().find(|it| it.column == *column).cloned();
    let of_indexes = set
        .outline
        .unique_indexes
        .iter()
        .filter_map(|index| index.columns.iter().map(shown).collect());
    set.unique_keys.iter().cloned().chain(of_indexes).collect()
}

/// `filled` are the properties that an entity gets from the entity that it is inside.
fn writable(source: Source<'_>, set: &EntitySet, filled: &HashSet<*const Property>) -> [Member; 4] {
    let operations = source.operations(set);
    let settable = |operation: Permission| {
        let is_granted = move |it: &Property| {
            if operation == Permission::Create { it.is_insertable } else { it.is_updatable }
        };
        let properties = set.named_properties().filter(move |it| {
            is_granted(it) && !(it.is_read_only || it.is_computed || it.is_identity)
        });
        Vec::from_iter(properties.filter(|_| operations.contains(&operation)))
    };
    let insertable = settable(Permission::Create);
    // A trigger may fill in any column.
    let is_required = |it: &Property| {
        let may_be_filled = set.alters_inserts && set.kind == SetKind::Table;
        !(it.is_nullable || it.has_default || may_be_filled)
            && it.is_among(insertable.iter().copied())
    };
    let to_parents = Vec::from_iter(
        source.associations(set).filter(|(_, it, _)| it.multiplicity == Multiplicity::ManyToOne),
    );
    let filling = |column: &Property| {
        let own = to_parents
            .iter()
            .filter(|(_, it, _)| column.is_among(it.columns.iter().map(|pair| &pair.near)));
        Vec::from_iter(own.map(|&(name, ..)| name))
    };
    let is_linked =
        |it: &Arc<Property>| filled.contains(&Arc::as_ptr(it)) || !filling(it).is_empty();
    let create = insertable
        .iter()
        .map(|it| member(it, Flow::In).optional(!is_required(it) || is_linked(it)));
    let parents =
        insertable.iter().filter(|it| is_required(it) && is_linked(it)).take(MAX_PARENTS).map(
            |column| {
                let names = [&column.name].into_iter().chain(filling(column));
                format!("({})", union(names.map(|name| inline([Member::new(name, "{}")]))))
            },
        );
    let parents = Vec::from_iter(parents);
    let words = operations.iter().map(|it| it.name());
    let words = words
        .chain((!set.key.is_empty()).then_some("key"))
        .chain(files(set).next().map(|_| "file"))
        .chain(source.takes_writes.then_some("link"));
    [
        Member::new("operations", union(words.map(quoted))),
        Member::new("create", closed(create)),
        Member::new(
            "update",
            closed(
                settable(Permission::Update).iter().map(|it| member(it, Flow::In).optional(true)),
            ),
        ),
        Member::new(
            "parents",
            if parents.is_empty() { "unknown".into() } else { parents.join(" & ") },
        ),
    ]
}

/// The type `{}` would take any members at all.
fn closed(all: impl Iterator<Item = Member>) -> String {
    let all = Vec::from_iter(all);
    if all.is_empty() { "NoMembers".into() } else { members(2, all) }
}

fn member(property: &Property, flow: Flow) -> Member {
    let null = if property.is_nullable { " | null" } else { "" };
    Member::new(&property.name, of_type(&property.value_type, flow) + null)
        .described(property.description.as_ref())
}
