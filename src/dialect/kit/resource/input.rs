//! The one entity of a body, once a dialect has put it in the core's terms.

use std::cell::Cell;
use std::sync::Arc;

use super::{Model, Resource};
use crate::catalog::{Association, EntitySet, Property};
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

    pub fn saved(&self, intent: Intent) -> Change<'_> {
        Change::Save { intent, entities: self, options: BodyOptions::default() }
    }
}

impl Entities for OneEntity<'_> {
    fn is_list(&self) -> bool {
        false
    }

    fn read(&self, _: &EntitySet, _: BodyOptions, take: &mut Take<'_>) -> Result<()> {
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

/// An entity that must exist, by the parts of its key.
pub fn reference<'a>(
    key: &[Arc<Property>],
    parts: impl IntoIterator<Item = Input<'a>>,
) -> Input<'a> {
    Input::Entity(
        Action::Update,
        key.iter().map(|part| part.name.clone().into()).zip(parts).collect(),
    )
}

/// `is_addressed` says that it is a to-one of the entity that is being updated.
pub fn to_one<'a>(
    association: &Association,
    target: Option<Input<'a>>,
    is_addressed: bool,
) -> Input<'a> {
    match target {
        // The one that has the foreign key now must give way, as in a list.
        _ if association.leads_to_children() => Input::List(Vec::from_iter(target)),
        Some(target) => target,
        // With no column to show, a target that cannot be seen reads as null too.
        None if is_addressed && association.columns.iter().any(|pair| !pair.near.is_shown()) => {
            Input::Default
        }
        None => Input::Null,
    }
}

/// Whether a new entity's value asks for the database's own, as a null key does. One for an
/// identity is refused.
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
    /// Has the faults of a write name the fields that the client knows, each once. `name_of` gives
    /// that of a property or an association.
    pub fn in_own_terms(
        self,
        set: &'a S,
        mut error: Error,
        name_of: impl Fn(&str) -> String,
    ) -> Error {
        let (mut faults, mut seen) = (Faults::default(), Vec::new());
        for mut fault in std::mem::take(&mut error.faults) {
            if let Some(path) = fault.property.take() {
                let (first, rest) = path
                    .split_once('/')
                    .filter(|_| set.find_property(&path).is_none())
                    .unwrap_or((&path, ""));
                let stand_in =
                    set.find_property(first).and_then(|it| self.standing_for(set, it).next());
                let name = name_of(stand_in.map_or(first, |it| &it.name));
                fault.detail = fault.detail.replacen(
                    &format!("`{first}`"),
                    &format!("`{name}`"),
                    usize::from(rest.is_empty()),
                );
                // A reference is one value, whatever the core makes of it.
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
            Err(listed) => listed.with(|it| it.cause.clone_from(&error.cause)),
            Ok(()) => error,
        }
    }
}
