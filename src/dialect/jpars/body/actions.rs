//! Decides the action for each entity in a graph, as JPA's persist and merge would.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::collection;
use super::reference::{self, Reference};
use crate::catalog::{Association, EntitySet, Multiplicity, Permission, Property};
use crate::dialect::jpars::definition::JpaRsAssociation;
use crate::dialect::jpars::fault::NOT_IDEMPOTENT;
use crate::dialect::jpars::java_time::from_java;
use crate::dialect::jpars::model::{has_member, unused_name};
use crate::dialect::jpars::unit::Unit;
use crate::error::{Code, Error, Result};
use crate::operation::{Action, Input, Members};
use crate::plan::write::Tally;
use crate::value::Kind;

/// A member takes far more memory than its text, and an omitted member has no text, so the limit on
/// a body's size is not enough.
const MAX_MEMBERS: usize = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Persist,
    Merge,
}

/// The relationship that entities are given in, and the set that has it.
pub type ParentRelationship<'a> = Option<(&'a EntitySet, &'a Association)>;

pub struct ActionResolver<'a> {
    unit: &'a Unit<'a>,
    purpose: Purpose,
    /// The entities met so far, by set and key. Only the first occurrence of an entity clears the
    /// attributes that it omits, so a back-reference can be brief.
    seen: HashSet<(String, Vec<String>)>,
    members: usize,
    tally: Tally,
    /// The types that had an entity which was taken to be new because its key is 0.
    pub zero_key_types: BTreeSet<String>,
}

impl<'a> ActionResolver<'a> {
    pub fn new(unit: &'a Unit<'a>, purpose: Purpose, tally: Tally) -> Self {
        Self {
            unit,
            purpose,
            seen: HashSet::new(),
            members: 0,
            tally,
            zero_key_types: BTreeSet::new(),
        }
    }

    /// A root's links are ignored, since they come from an earlier read. But a body for a
    /// relationship that has only links refers to the linked entity.
    pub fn root<'i>(
        &mut self,
        set: &EntitySet,
        input: Input<'i>,
        through: ParentRelationship<'_>,
    ) -> Result<Input<'i>> {
        let members = members_of(self.unit, set, input, through.is_some())?;
        let is_only_links = members.iter().all(|(name, _)| is_protocol_member(set, name));
        if through.is_some() && is_only_links {
            if let Some(Reference::Entity(key)) = reference::find(self.unit, set, &members)? {
                return Ok(referring(set, key));
            }
            if !members.is_empty() {
                return Err(not_an_entity(self.unit, set));
            }
        }
        self.by_value(set, members, through)
    }

    /// `None` if the input links to a relationship, which keeps the current value.
    fn related<'i>(
        &mut self,
        owner: &EntitySet,
        association: &Association,
        input: Input<'i>,
    ) -> Result<Option<Input<'i>>> {
        self.tally.add_nested()?;
        let set = self.unit.target(association);
        let members = members_of(self.unit, set, input, true)?;
        Ok(match reference::find(self.unit, set, &members)? {
            Some(Reference::Entity(key)) => Some(referring(set, key)),
            Some(Reference::Relationship) => None,
            None => Some(self.by_value(set, members, Some((owner, association)))?),
        })
    }

    fn by_value<'i>(
        &mut self,
        set: &EntitySet,
        mut given: Members<'i>,
        through: ParentRelationship<'_>,
    ) -> Result<Input<'i>> {
        let association = through.map(|(_, association)| association);
        let is_child = association.is_some_and(Association::leads_to_children);
        // The columns that get their values from a relationship.
        let mut linked: Vec<&Arc<Property>> = Vec::new();
        let mut back_reference = None;
        // A child belongs to the entity that it is given in, whatever its own members say.
        if is_child && let Some((owner, association)) = through {
            back_reference = self.unit.partner(owner, association);
            linked.extend(association.columns.iter().map(|pair| &pair.far));
        }
        if let Some((_, name)) = given.iter().find(|(it, _)| it == "type" && !has_member(set, it)) {
            self.unit.check_is_no_other_type(set, &name.as_written())?;
        }
        given.retain(|(name, input)| match (set.find_property(name), set.find_association(name)) {
            (Some(part), _) if part.is_among(&set.key) => {
                let is_linked = part.is_among(linked.iter().copied());
                let is_unassigned = is_unassigned(set, part, input, is_linked);
                if is_unassigned && !is_linked && !input.is_null() {
                    self.zero_key_types.insert(self.unit.type_name(set).to_owned());
                }
                !is_unassigned
            }
            (Some(property), _) => !property.is_among(linked.iter().copied()),
            _ if is_protocol_member(set, name) => false,
            (_, Some(other)) => back_reference.is_none_or(|back| !Arc::ptr_eq(back, other)),
            _ => true,
        });
        // An empty object may be meant as null, but would replace the current entity with a blank
        // one.
        if given.is_empty()
            && association.is_some_and(|it| it.multiplicity != Multiplicity::OneToMany)
        {
            return Err(not_an_entity(self.unit, set)
                .hint("For no entity, give null or leave the attribute out."));
        }
        let is_in_key = |name: &str| set.key.iter().any(|part| part.name == name);
        if association.is_some_and(|it| !JpaRsAssociation::of(&it.extensions).cascades()) {
            given.retain(|(name, _)| is_in_key(name));
            given.shrink_to_fit();
            return Ok(Input::Entity(Action::Update, given));
        }
        let key: Option<Vec<String>> = set
            .key
            .iter()
            .map(|part| {
                Some(given.iter().find(|(name, _)| *name == part.name)?.1.as_written().into_owned())
            })
            .collect();
        let is_only_key = !given.is_empty() && given.iter().all(|(name, _)| is_in_key(name));
        if association.is_some() && is_only_key && key.is_some() && !is_child {
            given.shrink_to_fit();
            return Ok(Input::Entity(Action::Update, given));
        }
        let is_key_only_reference = association.is_some() && is_only_key;
        let is_repeat = !is_key_only_reference
            && key.is_some_and(|key| !key.is_empty() && !self.seen.insert((set.name.clone(), key)));

        let named: Vec<String> = given.iter().map(|(name, _)| name.to_string()).collect();
        let mut members = Members::with_capacity(given.len());
        for (name, input) in given {
            let marked = match (
                set.find_association(&name),
                set.named_properties().find(|it| it.name == name),
            ) {
                (Some(association), None) => {
                    if association.multiplicity == Multiplicity::ManyToOne && !input.is_null() {
                        linked.extend(association.columns.iter().map(|pair| &pair.near));
                    }
                    self.relationship(set, association, input)?
                }
                (_, Some(property)) => attribute(property, input)?,
                (None, None) => Some(input),
            };
            if let Some(marked) = marked {
                members.push((name, marked));
            }
        }
        let is_given = |property: &Arc<Property>| {
            named.contains(&property.name) || property.is_among(linked.iter().copied())
        };
        let has_key = !set.key.is_empty() && set.key.iter().all(is_given);
        let action = match self.purpose {
            Purpose::Persist if !has_key && (association.is_none() || !set.key.is_empty()) => {
                return Err(no_key(self.unit, set, set.key.iter().find(|part| !is_given(part))));
            }
            Purpose::Persist if association.is_none() || (is_child && !is_key_only_reference) => {
                Action::Insert
            }
            _ if has_key && set.offers(Permission::Read) => Action::Merge,
            _ => Action::Insert,
        };
        if action == Action::Merge
            && self.purpose == Purpose::Merge
            && !is_key_only_reference
            && !is_repeat
        {
            members.extend(
                self.omitted(set, &named)
                    .filter(|(property, _)| !is_given(property))
                    .map(|(property, nothing)| (property.name.clone().into(), nothing)),
            );
        }
        self.members += 1 + members.len();
        if self.members > MAX_MEMBERS {
            return Err(Error::new(
                Code::TooComplex,
                format!("The entities have over {MAX_MEMBERS} attributes in all."),
            ));
        }
        Ok(Input::Entity(action, members))
    }

    /// `None` leaves the relationship as it is.
    fn relationship<'i>(
        &mut self,
        owner: &EntitySet,
        association: &Association,
        input: Input<'i>,
    ) -> Result<Option<Input<'i>>> {
        self.tally.check_list(&input)?;
        let items = match association.multiplicity {
            Multiplicity::ManyToOne if input.is_null() => return Ok(Some(input)),
            Multiplicity::ManyToOne => return self.related(owner, association, input),
            Multiplicity::OneToOne if input.is_null() => return Ok(Some(Input::List(Vec::new()))),
            Multiplicity::OneToOne => {
                return Ok(self
                    .related(owner, association, input)?
                    .map(|one| Input::List(vec![one])));
            }
            _ => match collection::items(&association.name, input)? {
                Some(items) => items,
                None => return Ok(None),
            },
        };
        let set = self.unit.target(association);
        let member = |item: Input<'i>| {
            self.related(owner, association, item)?.ok_or_else(|| not_an_entity(self.unit, set))
        };
        items.map(member).collect::<Result<_>>().map(|items| Some(Input::List(items)))
    }

    /// The values for the properties that a merge omits. A read leaves out nulls, so an omitted
    /// property is cleared, but only if a read would have shown it. A NOT NULL scalar with a
    /// default keeps its value.
    fn omitted<'s>(
        &self,
        set: &'s EntitySet,
        named: &[String],
    ) -> impl Iterator<Item = (&'s Arc<Property>, Input<'static>)> {
        let is_writable = |it: &Property| {
            it.is_updatable
                && !self.unit.is_linked_collection(set, it)
                && !(it.is_computed || it.is_identity || it.is_read_only || it.is_among(&set.key))
        };
        set.properties
            .iter()
            .filter(move |property| is_writable(property) && set.allows(Permission::Update))
            .filter_map(move |property| {
                let to_ones: Vec<_> = self.unit.references_replacing(set, property).collect();
                let is_cleared_by = |to_one: &&Arc<Association>| {
                    self.unit.is_member(set, to_one)
                        && !named.contains(&to_one.name)
                        && property
                            .is_among(set.clearable(to_one.columns.iter().map(|pair| &pair.near)))
                };
                let nothing =
                    match (&property.value_type.kind, property.is_nullable, property.has_default) {
                        _ if !to_ones.iter().all(is_cleared_by) => return None,
                        _ if !to_ones.is_empty() => Input::Omitted,
                        (Kind::Array(_), false, false) => Input::Json("[]"),
                        (Kind::Array(_), ..) | (_, true, _) => Input::Omitted,
                        (Kind::Json | Kind::Jsonb, ..) | (_, false, true) => return None,
                        (_, false, false) => Input::Null,
                    };
                Some((property, nothing))
            })
    }
}

/// `None` leaves the attribute as it is.
fn attribute<'i>(property: &Property, input: Input<'i>) -> Result<Option<Input<'i>>> {
    let input = match &property.value_type.kind {
        Kind::Array(element) => collection::array(&property.name, element, input)?,
        _ => Some(input),
    };
    Ok(input.map(|input| from_java(&input, &property.value_type).unwrap_or(input)))
}

/// In a relationship, a scalar stands for the entity with that single-column key.
fn members_of<'i>(
    unit: &Unit<'_>,
    set: &EntitySet,
    input: Input<'i>,
    is_related: bool,
) -> Result<Members<'i>> {
    match &set.key[..] {
        [key] if is_related && input.is_scalar() => Ok(vec![(key.name.clone().into(), input)]),
        _ => input.into_members().ok_or_else(|| not_an_entity(unit, set)),
    }
}

pub fn referring(set: &EntitySet, key: Vec<String>) -> Input<'static> {
    let parts = set
        .key
        .iter()
        .zip(key)
        .map(|(part, text)| (part.name.clone().into(), Input::Text(text.into())));
    Input::Entity(Action::Update, parts.collect())
}

fn is_protocol_member(set: &EntitySet, name: &str) -> bool {
    !has_member(set, name)
        && (["type", "_link", "links"].contains(&name)
            || ["links", "_relationships"].iter().any(|own| unused_name(set, own) == name))
}

/// A Java `int` cannot be null, so an entity that is yet to get its key has 0.
fn is_unassigned(set: &EntitySet, part: &Property, input: &Input<'_>, is_linked: bool) -> bool {
    let is_generated = set.key.len() == 1 && part.has_default && part.default.is_none();
    let is_number = matches!(
        part.value_type.kind,
        Kind::SmallInt | Kind::Integer | Kind::BigInt | Kind::Numeric
    );
    input.is_null() || ((is_generated || is_linked) && is_number && input.as_written() == "0")
}

fn not_an_entity(unit: &Unit<'_>, set: &EntitySet) -> Error {
    Error::new(
        Code::BadBody,
        format!(
            "A `{}` must be an object with its attributes, or a link to one.",
            unit.type_name(set)
        ),
    )
}

fn no_key(unit: &Unit<'_>, set: &EntitySet, missing: Option<&Arc<Property>>) -> Error {
    let lack = missing.map_or("has no key".into(), |part| format!("lacks `{}`", part.name));
    let error = Error::new(
        Code::MissingValue,
        format!("A `{}` {lack}, so this PUT could not be repeated safely.", unit.type_name(set)),
    );
    error.hint("Use POST to have a key generated.").numbered(NOT_IDEMPOTENT)
}
