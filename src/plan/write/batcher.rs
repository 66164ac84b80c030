//! Takes the entities of a body one by one, checks them, and gathers every fault.

use std::sync::Arc;

use super::{Batch, Inline, Patch, Slot, Tally};
use crate::catalog::{Association, Catalog, EntitySet, Keys, Multiplicity, Property, Visibility};
use crate::error::{Code, Error, Fault, Faults, Place, Remedy, Result, excerpt};
use crate::operation::{Action, Input, Members};
use crate::operation::{BodyOptions, Entities};
use crate::plan::Link;
use crate::value::{self, Kind};

/// Rows that each name other properties take far more room than their text does.
const MAX_AREA: usize = 32 << 20;

pub struct Batcher<'a> {
    pub(super) catalog: &'a Catalog,
    pub(super) keys: &'a dyn Keys,
    pub(super) entities: &'a dyn Entities,
    pub(super) body_options: BodyOptions,
    pub(super) is_merge_patch: bool,
    pub(super) faults: Faults,
    pub(super) tally: Tally,
}

/// Where an entity is in a body, and what that means for it.
#[derive(Clone, Copy)]
pub struct Position<'a> {
    pub action: Action,
    pub place: Place,
    pub path: &'a str,
    /// The association that the entity is given in.
    pub through: Option<&'a Association>,
    /// The entity is posted to that association, so even a child may be linked by its key.
    pub is_posted: bool,
}

impl Batcher<'_> {
    pub(super) fn batch(&self, set: &Arc<EntitySet>) -> Batch {
        let mut batch = Batch::new(set);
        (batch.matching, batch.stamps) = (self.keys.of(set).to_vec(), self.entities.stamps(set));
        batch
    }

    pub(super) fn new_inline(&self, link: Link) -> Inline {
        let mut batch = self.batch(&link.target);
        batch.is_referenced = true;
        Inline { batch, link, owners: Vec::new(), complete: Vec::new() }
    }

    pub(super) fn entity(
        &mut self,
        batch: &mut Batch,
        position: Position<'_>,
        input: Input<'_>,
    ) -> Result<()> {
        if position.path.is_empty() {
            self.tally.add_row()?
        } else {
            self.tally.add_nested()?
        }
        let set = batch.set.clone();
        let marked = if let Input::Entity(action, _) = input { Some(action) } else { None };
        let members = match (set.key.as_slice(), position.through) {
            ([key], Some(_)) if input.is_scalar() => Some(vec![(key.name.clone().into(), input)]),
            _ => input.into_members(),
        };
        let is_reference =
            members.as_ref().is_some_and(|members| is_reference(&set, members, position));
        let action = marked.unwrap_or(if is_reference { Action::Update } else { position.action });
        if marked.is_some() {
            (batch.is_compared, batch.is_referenced) = (true, false);
        }
        batch.only_adds = self.body_options.only_adds;
        let row = batch.push(action, position.place, position.path);

        if position.through.is_some_and(|it| it.is_composition)
            && action == Action::Merge
            && !self.body_options.moves_parts
            && !position.is_posted
        {
            batch.parts.push(row);
        }
        let Some(members) = members else {
            self.faults.add(batch.fault(
                Code::BadBody,
                row,
                None,
                format!("An entity of `{}` must be an object.", set.name),
            ));
            return Ok(());
        };

        // What will be filled in: foreign keys from other entities, stamps, and the names of files.
        let mut linked: Vec<&Arc<Property>> = Vec::new();
        if let Some(association) = position.through
            && association.leads_to_children()
        {
            linked.extend(association.columns.iter().map(|pair| &pair.far));
        }
        let (mut next, mut cleared) = (0, Vec::new());
        let (mut computed, mut has_writable) = (Vec::new(), false);
        for (name, input) in members {
            let (is_fixed, input) = match input {
                Input::Unchanged(input) => (true, *input),
                input => (false, input),
            };
            // Members mostly come in the order of the properties.
            let mut indexes = (next..set.properties.len() + set.unshown.len()).chain(0..next);
            let is_named = |property: &Property| {
                property.name == name && property.visibility != Visibility::Hidden
            };
            if let Some(index) = indexes.find(|&index| is_named(set.property_at(index))) {
                next = index + 1;
                let property = set.property_at(index);
                let identifies = action != Action::Insert
                    && property.is_among(batch.matching.iter().chain(&set.key));
                if property.is_computed && !identifies {
                    computed.push((index, input));
                    continue;
                }
                has_writable |= !identifies;
                if is_fixed {
                    batch.fixed.push(property.clone());
                }
                if let Input::Upload(_) = input {
                    linked.extend(set.file_name_of(set.property_at(index)));
                }
                self.value(batch, row, index, &input);
            } else if let Some(association) = set.find_association(&name) {
                has_writable = true;
                if let Input::Default = input {
                    batch.unlinked.push(Link::new(self.catalog, association));
                    continue;
                }
                if association.multiplicity == Multiplicity::ManyToOne {
                    let near = association.columns.iter().map(|pair| &pair.near);
                    if is_fixed {
                        batch.fixed.extend(near.clone().cloned());
                    }
                    if input.is_null() { cleared.push(association) } else { linked.extend(near) }
                }
                self.inline(batch, row, (&name, association), input)?;
            } else if !(self.body_options.is_own_member)(&set, &name) && !self.faults.is_full() {
                set.check_in_service(&name)?;
                let known = set
                    .named_properties()
                    .map(|p| p.name.as_str())
                    .chain(set.associations.iter().map(|a| a.name.as_str()));
                let error = Error::new(
                    Code::UnknownProperty,
                    format!("`{}` has no property `{}`.", set.name, excerpt(&name)),
                );
                self.faults.add(batch.fault(
                    error.code,
                    row,
                    Some(&excerpt(&name)),
                    error.suggest(&name, known).in_full(),
                ));
            }
        }
        // Computed values are ignored, so that an entity can be sent back. An update that has nothing
        // else is meant to change them, so they are compared with what is stored.
        if !has_writable && action != Action::Insert && position.through.is_none() {
            for (index, input) in
                computed.iter().filter(|(index, _)| set.property_at(*index).is_shown())
            {
                self.value(batch, row, *index, input);
            }
        }
        cleared.into_iter().for_each(|association| clear(batch, row, association));
        if marked == Some(Action::Insert) {
            batch.drop_unassigned(&[row]);
        }
        linked.extend(batch.stamps.iter().map(|stamp| &stamp.property));
        self.check_complete(batch, row, &linked);
        if batch.area() > MAX_AREA {
            return Err(Error::new(
                Code::TooComplex,
                "The body has too many rows for so many properties.",
            ));
        }
        Ok(())
    }

    fn value(&mut self, batch: &mut Batch, row: usize, index: usize, input: &Input<'_>) {
        let property = batch.set.property_at(index).clone();
        let is_json = matches!(property.value_type.kind, Kind::Json | Kind::Jsonb);
        let patch = (self.is_merge_patch && is_json).then(|| Patch::new(input)).flatten();
        let is_new = batch.actions[row] == Action::Insert;
        let identifies = !is_new && property.is_among(batch.matching.iter().chain(&batch.set.key));
        let parsed = match (input, patch) {
            _ if property.is_among(batch.stamps.iter().map(|stamp| &stamp.property)) => return,
            (Input::Omitted, _) => {
                Arc::make_mut(&mut batch.omitted).insert((index, row));
                return;
            }
            (Input::Default, _) => return batch.reset.push(property),
            (Input::Upload(id), _) => return batch.put_upload(row, index, id),
            // A row that is added to an export has an empty key.
            _ if identifies
                && input.is_null()
                && property.has_default
                && batch.actions[row] == Action::Merge =>
            {
                return;
            }
            (_, Some(_)) if property.is_read_only || property.is_computed => {
                Err("no merge, as it is read-only".into())
            }
            (_, Some(patch)) if patch.objects() > Patch::MAX_OBJECTS => {
                Err(format!("a patch of at most {} objects", Patch::MAX_OBJECTS))
            }
            (_, Some(patch)) if batch.origin(row).1.is_empty() => {
                return batch.patches.push((property, patch));
            }
            (_, Some(_)) => Err("no merge into an inline entity: patch that one by itself".into()),
            // Where SQL's null cannot be stored, JSON's is meant.
            (Input::Json("null"), _) if is_json && !property.is_nullable => Ok(Some("null".into())),
            _ if input.is_null() => Ok(None),
            _ if !property.value_type.is_writable() => {
                Err("null, as this type cannot be written".into())
            }
            _ if is_upload_id(&property, input) => {
                let fault = cannot_hold(batch, row, &property, input);
                self.faults.add(Fault { remedy: Some(Remedy::SendBytes), ..fault });
                Ok(Some(String::new()))
            }
            (Input::Text(text), _) => value::parse(text, &property.stored_type).map(Some),
            (Input::Json(json), _) => value::parse_json(json, &property.stored_type),
            _ => Err(format!("one {}", property.value_type.label)),
        };
        let literal = parsed.unwrap_or_else(|expected| {
            let mut fault = cannot_hold(batch, row, &property, input);
            fault.detail += &format!(" Expected {expected}.");
            self.faults.add(fault);
            Some(String::new())
        });
        batch.put(row, index, literal.as_deref().into());
    }

    fn inline(
        &mut self,
        batch: &mut Batch,
        owner: usize,
        (name, association): (&str, &Arc<Association>),
        input: Input<'_>,
    ) -> Result<()> {
        if input.is_null() {
            return Ok(());
        }
        let (place, path) = batch.origin(owner);
        let path = format!("{path}{name}/");
        let action =
            if batch.actions[owner] == Action::Insert { Action::Insert } else { Action::Merge };
        let position =
            Position { action, place, path: &path, through: Some(association), is_posted: false };
        let is_empty = || match &input {
            Input::List(items) => items.is_empty(),
            other => other.items().is_some_and(|mut items| items.next().is_none()),
        };
        if action == Action::Merge
            && self.keys.of(self.catalog.get(association.target)).is_empty()
            && !is_empty()
        {
            let detail = format!(
                "`{name}` has no key, so what exists cannot be told from what is new. Leave it out."
            );
            self.faults.add(batch.fault(Code::NoKey, owner, Some(name), detail));
            return Ok(());
        }
        let is_complete = matches!(input, Input::List(_));
        if is_complete && action == Action::Merge && !self.body_options.only_adds {
            self.inline_of(batch, association).complete.push(owner);
        }
        if association.multiplicity.is_single() && !is_complete {
            return self.beneath(batch, owner, association, position, input);
        }
        self.tally.check_list(&input)?;
        let Ok(items) = input.into_items() else {
            self.faults.add(batch.fault(
                Code::BadBody,
                owner,
                Some(name),
                format!("`{name}` must be an array."),
            ));
            return Ok(());
        };
        for (number, item) in (1..).zip(items) {
            self.beneath(
                batch,
                owner,
                association,
                Position { path: &format!("{path}{number}/"), ..position },
                item,
            )?;
        }
        Ok(())
    }

    pub(super) fn beneath(
        &mut self,
        batch: &mut Batch,
        owner: usize,
        association: &Arc<Association>,
        position: Position<'_>,
        input: Input<'_>,
    ) -> Result<()> {
        if batch.actions[owner] != Action::Insert {
            Link::new(self.catalog, association).check_relinking(&batch.set)?;
        }
        let inline = self.inline_of(batch, association);
        inline.owners.push(owner);
        self.entity(&mut inline.batch, position, input)
    }

    fn inline_of<'b>(
        &self,
        batch: &'b mut Batch,
        association: &Arc<Association>,
    ) -> &'b mut Inline {
        let known = batch
            .inline
            .iter()
            .position(|inline| Arc::ptr_eq(&inline.link.association, association));
        let index = known.unwrap_or_else(|| {
            batch.inline.push(self.new_inline(Link::new(self.catalog, association)));
            batch.inline.len() - 1
        });
        &mut batch.inline[index]
    }

    /// What a trigger may still put right is left for the database to judge.
    fn check_complete(&mut self, batch: &Batch, row: usize, linked: &[&Arc<Property>]) {
        let (set, action) = (&batch.set, batch.actions[row]);
        if action == Action::Insert {
            self.faults.extend(batch.unwritable_faults(row, self.body_options.keeps_identities));
        }
        let is_altered = (set.alters_inserts && action != Action::Update)
            || (set.alters_updates && action != Action::Insert);
        let needs_key = action == Action::Update && batch.addressed.is_empty();
        for (index, property) in set.all_properties().enumerate().filter(|(_, property)| {
            !property.is_nullable && property.visibility != Visibility::Hidden
        }) {
            let complaint = match batch.at(row, index) {
                Slot::Text(_) => continue,
                _ if property.is_among(linked.iter().copied()) => continue,
                _ if needs_key && property.is_among(&batch.matching) => {
                    "is needed to find the entity"
                }
                _ if is_altered || property.is_computed => continue,
                Slot::Null => "cannot be null",
                Slot::Absent if action == Action::Insert && !property.has_default => "is required",
                Slot::Absent => continue,
            };
            let name = &property.name;
            self.faults.add(batch.fault(
                Code::MissingValue,
                row,
                Some(name),
                format!("`{name}` {complaint}."),
            ));
        }
    }
}

/// Whether an inline entity stands for one that exists, by holding only its key. A child
/// whose key includes the foreign key cannot be anyone else's, so it is new.
fn is_reference(set: &EntitySet, members: &Members<'_>, position: Position<'_>) -> bool {
    let Some(association) = position.through else { return false };
    let is_in_key = |name: &str| set.key.iter().any(|part| part.name == name);
    let is_only_key = !set.key.is_empty()
        && members.len() == set.key.len()
        && members.iter().all(|(name, _)| is_in_key(name));
    let may_move = || !association.columns.iter().any(|pair| is_in_key(&pair.far.name));
    is_only_key
        && match association.multiplicity {
            Multiplicity::ManyToOne | Multiplicity::ManyToMany => true,
            Multiplicity::OneToOne => may_move(),
            Multiplicity::OneToMany => position.is_posted && may_move(),
        }
}

/// The id of an upload would pass for base64.
fn is_upload_id(property: &Property, input: &Input<'_>) -> bool {
    matches!(property.value_type.kind, Kind::Bytes)
        && input.as_written().parse::<uuid::fmt::Hyphenated>().is_ok()
}

/// A null to-one yields to a foreign key that is given, as a filtered expansion has both.
fn clear(batch: &mut Batch, row: usize, association: &Association) {
    let near = || association.columns.iter().map(|pair| &pair.near);
    let clearable = batch.set.clearable(near());
    // With none that can be null, the null is refused as for any required property.
    for property in if clearable.is_empty() { near().collect() } else { clearable } {
        if batch.get(row, property) == Slot::Absent {
            batch.set(row, property, Slot::Null);
        }
    }
}

fn cannot_hold(batch: &Batch, row: usize, property: &Property, input: &Input<'_>) -> Fault {
    let Property { name, declared_type, .. } = property;
    let detail =
        format!("`{name}` ({declared_type}) cannot hold `{}`.", excerpt(&input.as_written()));
    batch.fault(Code::InvalidValue, row, Some(name), detail)
}
