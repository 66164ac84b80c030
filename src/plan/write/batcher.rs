//! Takes the entities of a body one by one, checks them, and gathers every fault.

use std::sync::Arc;

use super::position::{List, Position, names_of};
use super::{Batch, Inline, Slot, Tally, unique_key};
use crate::catalog::{Association, Catalog, EntitySet, Keys, Multiplicity, Property, Visibility};
use crate::error::{Code, Error, Faults, Result, excerpt};
use crate::operation::{Action, BodyOptions, Entities, Input, Members};
use crate::plan::Link;

/// Rows that each name other properties take far more room than their text does.
const MAX_AREA: usize = 32 << 20;

pub struct Batcher<'a> {
    pub(super) catalog: &'a Catalog,
    pub(super) keys: &'a dyn Keys,
    pub(super) entities: &'a dyn Entities,
    pub(super) body_options: &'a BodyOptions,
    pub(super) is_merge_patch: bool,
    pub(super) faults: Faults,
    pub(super) tally: Tally,
}

impl Batcher<'_> {
    pub(super) fn batch(&self, set: &Arc<EntitySet>) -> Batch {
        let mut batch = Batch::new(set);
        (batch.matching, batch.stamps) = (self.keys.of(set).to_vec(), self.entities.stamps(set));
        batch
    }

    /// The batch beneath `batch` for an association, which is added if this is its first use.
    pub(super) fn inline_of<'b>(
        &self,
        batch: &'b mut Batch,
        association: &Arc<Association>,
    ) -> &'b mut Inline {
        let known =
            batch.inline.iter().position(|it| Arc::ptr_eq(&it.link.association, association));
        let index = known.unwrap_or_else(|| {
            let link = Link::new(self.catalog, association);
            let mut inner = self.batch(&link.target);
            inner.is_referenced = true;
            let (owners, complete, is_replaced) = Default::default();
            batch.inline.push(Inline { link, batch: inner, owners, complete, is_replaced });
            batch.inline.len() - 1
        });
        &mut batch.inline[index]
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
        let (set, is_scalar) = (batch.set.clone(), input.is_scalar());
        let is_lookup = matches!(input, Input::Lookup(_));
        let marked = if let Input::Entity(action, _) = input { Some(action) } else { None };
        let Some(mut members) = position.members(&set, input) else {
            let row = batch.push(position.action, position.place, position.path);
            let detail = format!("An entity of `{}` must be an object.", set.name);
            self.faults.add(batch.fault(Code::BadBody, row, None, detail));
            return Ok(());
        };
        if let Some(is_ignored) = self.body_options.ignores_member
            && !is_scalar
        {
            members.retain(|(name, _)| !is_ignored(&set, position.through, name));
        }
        if is_lookup {
            members.retain(|(_, input)| !input.says_nothing());
            members =
                members.into_iter().map(|(name, it)| (name, Input::Unchanged(it.into()))).collect();
        }
        let reference = position.of_reference(&set, &members, is_scalar);
        let action = match marked {
            Some(action) => action,
            None if position.is_match(batch, &members) => Action::Match,
            None if is_lookup => lookup_action(batch, &members, position),
            None => reference.unwrap_or(position.action),
        };
        if marked.is_some() {
            (batch.is_compared, batch.is_referenced) = (true, false);
        }
        batch.only_adds = self.body_options.only_adds;
        let row = batch.push(action, position.place, position.path);
        if !self.body_options.moves_parts
            && action != Action::Insert
            && position.guards_part(reference.is_some())
        {
            batch.guarded_parts.push(row);
        }
        self.members(batch, row, position.through, members)?;
        if batch.area() > MAX_AREA {
            return Err(Error::new(
                Code::TooComplex,
                "The body has too many rows for its number of properties. Send the rows in several requests.",
            ));
        }
        Ok(())
    }

    fn members(
        &mut self,
        batch: &mut Batch,
        row: usize,
        through: Option<&Association>,
        members: Members<'_>,
    ) -> Result<()> {
        let (set, action) = (batch.set.clone(), batch.actions[row]);
        // What will be filled in: foreign keys from other entities, stamps, and the names of files.
        let mut linked: Vec<&Arc<Property>> = Vec::new();
        if let Some(association) = through
            && association.leads_to_children()
        {
            linked.extend(association.columns.iter().map(|pair| &pair.far));
        }
        let (mut next, mut computed, mut associations) = (0, Vec::new(), Vec::new());
        let mut has_writable = !self.body_options.computed.is_empty();
        for (name, input) in members {
            let (is_fixed, input) = match input {
                Input::Unchanged(input) => (true, *input),
                input => (false, input),
            };
            // Members mostly come in the order of the properties.
            let mut indexes = (next..set.properties.len() + set.unshown.len()).chain(0..next);
            let is_named = |it: &Property| it.name == name && it.visibility != Visibility::Hidden;
            if let Some(index) = indexes.find(|&index| is_named(set.property_at(index))) {
                next = index + 1;
                let property = set.property_at(index);
                let identifies = batch.identifies(row, property);
                if property.is_computed && !identifies {
                    computed.push((index, input));
                    continue;
                }
                has_writable |= !identifies;
                if is_fixed {
                    batch.require_unchanged(property);
                }
                if let Input::Upload(_) = input {
                    linked.extend(set.file_name_of(property));
                }
                self.value(batch, row, index, &input);
            } else if let Some(association) = self.association(&set, &name) {
                has_writable = true;
                if let Input::Default = input {
                    batch.unlinked.push(Link::new(self.catalog, association));
                    continue;
                }
                self.note_constraints(batch, row, association, &input, is_fixed)?;
                let is_null = input.says_nothing();
                associations.push((association, is_null));
                if !is_null {
                    self.inline(batch, row, (&name, association), input)?;
                }
            } else if !(self.body_options.is_own_member)(&set, &name) && !self.faults.is_full() {
                self.unknown_member(batch, row, &name)?;
            }
        }
        // Computed values are ignored, so that an entity can be sent back. An update that has nothing
        // else is meant to change them, so they are compared with what is stored.
        if !has_writable && action != Action::Insert && through.is_none() {
            for (index, input) in computed.iter().filter(|it| set.property_at(it.0).is_shown()) {
                self.value(batch, row, *index, input);
            }
        }
        for &(to_one, is_null) in
            associations.iter().filter(|it| it.0.multiplicity == Multiplicity::ManyToOne)
        {
            if is_null {
                clear(batch, row, to_one)
            } else {
                linked.extend(to_one.columns.iter().map(|pair| &pair.near))
            }
        }
        for Inline { link, .. } in batch.inline.iter().filter(|it| it.is_replaced) {
            if !associations
                .iter()
                .any(|&(it, is_null)| Arc::ptr_eq(it, &link.association) && !is_null)
            {
                let name = &link.association.name;
                let detail = format!(
                    "`{name}` is to be replaced, so it must be an array. To empty it, give `[]`."
                );
                self.faults.add(batch.fault(Code::BadBody, row, Some(name), detail));
            }
        }
        if batch.is_compared && action == Action::Insert {
            batch.drop_unassigned(&[row]);
        }
        linked.extend(batch.stamps.iter().map(|stamp| &stamp.property));
        self.check_complete(batch, row, through, &linked);
        Ok(())
    }

    /// An association that is not listed takes no name from the dialect's own members.
    fn association<'s>(&self, set: &'s EntitySet, name: &str) -> Option<&'s Arc<Association>> {
        match set.listed_association(name) {
            None if !(self.body_options.is_own_member)(set, name) => set.find_association(name),
            listed => listed,
        }
    }

    /// Notes a foreign key that must not change, and the unique properties that a lookup uses.
    fn note_constraints(
        &self,
        batch: &mut Batch,
        row: usize,
        association: &Arc<Association>,
        input: &Input<'_>,
        is_fixed: bool,
    ) -> Result<()> {
        let is_own = association.multiplicity == Multiplicity::ManyToOne;
        if is_fixed && is_own {
            association.columns.iter().for_each(|pair| batch.require_unchanged(&pair.near));
        }
        let Input::Lookup(members) = input else { return Ok(()) };
        let inner = &mut self.inline_of(batch, association).batch;
        if is_fixed && !is_own {
            association.columns.iter().for_each(|pair| inner.require_unchanged(&pair.far));
        }
        if inner.lookup_key.is_empty() {
            let names = names_of(&inner.set, members.iter());
            let keys = unique_key::covered_by(&inner.set, &names, Some(association));
            let keys = keys.filter_map(|key| unique_key::for_lookup(&inner.set, key));
            let Some(key) =
                keys.min_by_key(|key| (key.rank().0, key.parts == inner.set.key, key.parts.len()))
            else {
                let error = unique_key::not_unique(&inner.set, &names);
                return Err(batch
                    .fault(Code::BadBody, row, Some(&association.name), &error.detail)
                    .into());
            };
            inner.look_up_by(key);
        }
        Ok(())
    }

    fn unknown_member(&mut self, batch: &Batch, row: usize, name: &str) -> Result<()> {
        let (set, shown) = (&batch.set, excerpt(name));
        set.check_in_service(name)?;
        let properties = set.named_properties().map(|it| it.name.as_str());
        let known = properties.chain(set.associations.iter().map(|it| it.name.as_str()));
        let error =
            Error::new(Code::UnknownProperty, format!("`{}` has no property `{shown}`.", set.name));
        self.faults.add(batch.fault(
            error.code,
            row,
            Some(&shown),
            error.suggest(name, known).in_full(),
        ));
        Ok(())
    }

    fn inline(
        &mut self,
        batch: &mut Batch,
        owner: usize,
        (name, association): (&str, &Arc<Association>),
        input: Input<'_>,
    ) -> Result<()> {
        let (place, path) = batch.origin(owner);
        let path = format!("{path}{name}/");
        let is_new = matches!(batch.actions[owner], Action::Insert | Action::Match);
        let action = if is_new { Action::Insert } else { Action::Merge };
        let inline = self.inline_of(batch, association);
        let list = if inline.is_replaced { List::Replacing } else { List::Inline };
        let position = Position { action, place, path: &path, through: Some(association), list };
        let is_complete = inline.is_replaced || matches!(input, Input::List(_));
        if is_complete && !is_new && !self.body_options.only_adds {
            inline.complete.push(owner);
        }
        if association.multiplicity.is_single() && !is_complete {
            return self.inline_entity(batch, owner, association, position, input);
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
            let position = Position { path: &format!("{path}{number}/"), ..position };
            self.inline_entity(batch, owner, association, position, item)?;
        }
        Ok(())
    }

    pub(super) fn inline_entity(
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
        let may_be_ignored = batch.may_be_ignored || batch.creates_unmatched;
        let inline = self.inline_of(batch, association);
        inline.batch.may_be_ignored = may_be_ignored;
        if position.action == Action::Merge && inline.batch.matching.is_empty() {
            let name = &association.name;
            let detail = format!(
                "`{name}` has no key, so the gateway cannot tell its existing entities from new ones. Leave it out of the body."
            );
            return Err(batch.fault(Code::NoKey, owner, Some(name), detail).into());
        }
        inline.owners.push(owner);
        self.entity(&mut inline.batch, position, input)
    }
}

/// A lookup uses the key where a row has it.
fn lookup_action(batch: &Batch, members: &Members<'_>, position: Position<'_>) -> Action {
    let has_key = unique_key::is_covered(
        &batch.matching,
        &names_of(&batch.set, members.iter()),
        position.through,
    );
    if has_key { Action::Update } else { Action::Refer }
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
