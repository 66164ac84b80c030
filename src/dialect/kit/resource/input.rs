//! A body of one entity, as input for the planner.

use std::cell::Cell;
use std::sync::Arc;

use super::{Model, Resource};
use crate::catalog::{Association, Catalog, EntitySet, Property};
use crate::error::{Code, Error, Fault, Faults, Place, Result, excerpt};
use crate::operation::{Action, BodyOptions, Change, Entities, Input, Intent, Stamp, Take};

pub struct OneEntity<'a> {
    /// The planner takes the input, which may be too large to copy.
    input: Cell<Option<Input<'a>>>,
    /// What the dialect has found wrong, to be listed with what the planner finds.
    faults: Vec<Fault>,
    pub stamps: &'a dyn Fn(&EntitySet) -> Vec<Stamp>,
}

impl<'a> OneEntity<'a> {
    pub fn new(input: Input<'a>, faults: Vec<Fault>) -> Self {
        Self { input: Cell::new(Some(input)), faults, stamps: &|_| Vec::new() }
    }

    pub fn to_change(&self, intent: Intent) -> Change<'_> {
        Change::Save { intent, entities: self, options: BodyOptions::default() }
    }
}

impl Entities for OneEntity<'_> {
    fn is_list(&self) -> bool {
        false
    }

    fn read(&self, _: &Catalog, _: &EntitySet, _: &BodyOptions, take: &mut Take<'_>) -> Result<()> {
        for fault in &self.faults {
            take(Err(fault.clone()))?;
        }
        let input = self
            .input
            .take()
            .ok_or_else(|| Error::new(Code::Internal, "The body was read twice."))?;
        take(Ok((Place::Whole, input)))
    }

    fn stamps(&self, set: &EntitySet) -> Vec<Stamp> {
        (self.stamps)(set)
    }
}

/// A reference to an existing entity, by the parts of its key.
pub fn reference<'a>(
    key: &[Arc<Property>],
    parts: impl IntoIterator<Item = Input<'a>>,
) -> Input<'a> {
    Input::Entity(
        Action::Update,
        key.iter().map(|part| part.name.clone().into()).zip(parts).collect(),
    )
}

/// The input for a to-one. `is_addressed` says that the to-one belongs to the entity that is being
/// updated.
pub fn to_one<'a>(
    association: &Association,
    target: Option<Input<'a>>,
    is_addressed: bool,
) -> Input<'a> {
    match target {
        // The row that holds the foreign key now must be unlinked, which a list does.
        _ if association.leads_to_children() => Input::List(Vec::from_iter(target)),
        Some(target) => target,
        // If the foreign key is hidden, a target that the caller cannot see also reads as null. So
        // the engine unlinks the target only if the caller can see it.
        None if is_addressed && association.columns.iter().any(|pair| !pair.near.is_shown()) => {
            Input::Default
        }
        None => Input::Null,
    }
}

/// Whether the database should generate this value of a new entity, as it does for a null key. A
/// value for an identity column is refused.
pub fn is_left_to_database(
    set: &EntitySet,
    property: &Property,
    input: &Input<'_>,
) -> Result<bool> {
    if property.is_identity && !input.is_null() {
        let detail = format!("The database assigns `{}`. Leave it out.", property.name);
        return Err(Error::new(Code::UnwritableProperty, detail));
    }
    Ok(input.is_null()
        && (property.is_identity || (property.has_default && property.is_among(&set.key))))
}

pub fn unknown_field<'a>(
    entity: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    Error::new(Code::UnknownProperty, format!("`{entity}` has no field `{}`.", excerpt(name)))
        .suggest(name, known)
}

impl<'a, S: Resource> Model<'a, S> {
    /// Rewrites the faults of a write to use the client's names for fields, and keeps one fault for
    /// each field. `name_of` gives the client's name for a property or an association.
    pub fn translate_error(
        self,
        set: &'a S,
        mut error: Error,
        name_of: impl Fn(&str) -> String,
    ) -> Error {
        let mut faults = Faults::default();
        let mut seen = Vec::new();
        for mut fault in std::mem::take(&mut error.faults) {
            if let Some(path) = fault.property.take() {
                let (first, rest) = match path.split_once('/') {
                    Some(split) if set.find_property(&path).is_none() => split,
                    _ => (path.as_str(), ""),
                };
                let reference = set
                    .find_property(first)
                    .and_then(|it| self.references_replacing(set, it).next());
                let name = name_of(reference.map_or(first, |it| &it.name));
                if rest.is_empty() {
                    fault.detail =
                        fault.detail.replacen(&format!("`{first}`"), &format!("`{name}`"), 1);
                }
                // The client gives a reference as one value, so no path leads into it.
                let is_single =
                    set.find_association(first).is_some_and(|it| it.multiplicity.is_single());
                fault.property = Some(if rest.is_empty() || is_single {
                    name
                } else {
                    format!("{name}/{rest}")
                });
            }
            if fault.property.is_none() || !seen.contains(&fault.property) {
                seen.push(fault.property.clone());
                faults.add(fault);
            }
        }
        match faults.check() {
            Err(listed) => listed.in_place_of(&error),
            Ok(()) => error,
        }
    }
}
