//! What is done with an entity depends on where in the body it is.

use std::borrow::Cow;

use super::Batch;
use super::unique_key::{is_covered, is_implied};
use crate::catalog::{Association, EntitySet, Multiplicity};
use crate::error::Place;
use crate::operation::{Action, Input, Members};

#[derive(Clone, Copy)]
pub struct Position<'a> {
    /// The action for an entity that is given by value.
    pub action: Action,
    pub place: Place,
    pub path: &'a str,
    /// The association that the entity is given in.
    pub through: Option<&'a Association>,
    pub list: List,
}

/// How the entities of an association are sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum List {
    Inline,
    /// Inline, in a list that replaces the association's members.
    Replacing,
    /// To the association's URL, to be added.
    Posted,
    /// To the association's URL, to replace its members.
    Put,
}

impl Position<'_> {
    /// A scalar in an association is the entity's key, or the only part of it that is not implied.
    pub fn members<'i>(self, set: &EntitySet, input: Input<'i>) -> Option<Members<'i>> {
        if self.through.is_none() || !input.is_scalar() {
            return input.into_members();
        }
        let mut needed =
            set.key.iter().filter(|part| set.key.len() == 1 || !is_implied(part, self.through));
        match (needed.next(), needed.next()) {
            (Some(only), None) => Some(vec![(only.name.clone().into(), input)]),
            _ => None,
        }
    }

    /// The action for an entity that holds only its key, if that makes it stand for one that exists.
    pub fn of_reference(
        self,
        set: &EntitySet,
        members: &Members<'_>,
        is_scalar: bool,
    ) -> Option<Action> {
        let association = self.through?;
        let is_in_key = |name: &str| set.key.iter().any(|part| part.name == name);
        if !members.iter().all(|(name, _)| is_in_key(name))
            || !is_covered(&set.key, &Vec::from_iter(members.iter().map(|it| &*it.0)), self.through)
        {
            return None;
        }
        let mut is_whole = members.len() == set.key.len();
        if association.leads_to_children() {
            let shared =
                association.columns.iter().filter(|pair| is_in_key(&pair.far.name)).count();
            let is_inline_list =
                association.multiplicity == Multiplicity::OneToMany && self.list == List::Inline;
            // A child whose key includes the whole foreign key cannot be anyone else's.
            if is_inline_list || shared == association.columns.len() {
                return None;
            }
            is_whole &= shared == 0;
        }
        // Where a tenant's id makes the rest of the key, the same members may describe a new entity.
        let is_certain = is_whole || is_scalar || matches!(self.list, List::Put | List::Replacing);
        Some(if is_certain { Action::Update } else { Action::Merge })
    }

    /// Whether the members have the values that the batch's entities are matched by.
    pub fn is_match(self, batch: &Batch, members: &Members<'_>) -> bool {
        // An index may find an entity by a null. A null for a required property only leaves it to its default.
        let counts = |name: &str, input: &Input<'_>| {
            !input.says_nothing()
                || (batch.lookup_search.is_some()
                    && batch.set.find_property(name).is_some_and(|it| it.is_nullable))
        };
        batch.creates_unmatched
            && is_covered(
                &batch.lookup_key,
                &names_of(&batch.set, members.iter().filter(|it| counts(&it.0, &it.1))),
                self.through,
            )
    }

    /// Whether the entity is refused if it is a part of another owner. A bare key that is sent to the
    /// association's URL asks for the move.
    pub fn guards_part(self, is_reference: bool) -> bool {
        let is_link = self.list == List::Posted || (self.list == List::Put && is_reference);
        self.through.is_some_and(|it| it.is_composition) && !is_link
    }
}

/// The properties that these members give values to. A to-one gives the columns of its foreign key.
pub fn names_of<'m>(
    set: &'m EntitySet,
    members: impl Iterator<Item = &'m (Cow<'m, str>, Input<'m>)>,
) -> Vec<&'m str> {
    let mut names = Vec::new();
    for (name, _) in members {
        match set.find_association(name) {
            Some(to_one) if to_one.multiplicity == Multiplicity::ManyToOne => {
                names.extend(to_one.columns.iter().map(|pair| pair.near.name.as_str()))
            }
            _ => names.push(&**name),
        }
    }
    names
}
