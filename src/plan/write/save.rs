//! From the entities of a body to the plan that stores them.

use std::sync::Arc;

use super::batcher::Batcher;
use super::position::{List, Position};
use super::{Batch, ChangeSet, WritePlan, unique_key, unwritable_address};
use crate::catalog::{Association, EntitySet, Multiplicity, Permission, SetKind};
use crate::error::{Code, Error, Faults, Place, Result};
use crate::operation::{Action, Address, BodyOptions, Entities, Intent, Query};
use crate::plan::Planner;
use crate::value;

impl Planner<'_> {
    pub fn save(
        &self,
        address: &Address,
        intent: &Intent,
        query: &Query,
        entities: &dyn Entities,
        body_options: &BodyOptions,
    ) -> Result<WritePlan> {
        let (set, key, through) = match address {
            Address::Set { set } => (self.catalog.set(set)?, None, None),
            Address::Entity { set, key } => (self.catalog.set(set)?, Some(key.as_slice()), None),
            Address::Related { set, key, association } => {
                let set = self.catalog.set(set)?;
                (set, Some(key.as_slice()), Some(set.association(association)?))
            }
            Address::Deleted { .. } | Address::Call { .. } => return Err(unwritable_address()),
        };
        require_permissions(set, intent, through.is_some())?;
        let is_update = matches!(intent, Intent::Update | Intent::MergePatch);
        let takes_one = through.map_or(key.is_some(), |it| it.multiplicity.is_single())
            || *intent == Intent::MergePatch
            || !body_options.computed.is_empty();
        if takes_one && entities.is_list() {
            return Err(Error::new(Code::BadBody, "The body must be one JSON object."));
        }
        if *intent == Intent::Replace && !entities.is_list() {
            return Err(Error::new(
                Code::BadBody,
                "The body must be a list. To empty the association, give `[]`.",
            ));
        }
        let is_by_filter = is_update && key.is_none() && !entities.is_list();
        let target =
            (is_by_filter || key.is_some()).then(|| self.target(set, key, query)).transpose()?;

        let mut batcher = Batcher {
            catalog: self.catalog,
            keys: self.keys,
            entities,
            body_options,
            is_merge_patch: *intent == Intent::MergePatch,
            faults: Faults::default(),
            tally: self.tally(),
        };
        let mut root = batcher.batch(set);
        for (part, text) in root.matching.iter().zip(key.unwrap_or_default()) {
            // Planning the target has refused a key that does not parse.
            root.addressed.push(value::parse(text, &part.value_type).unwrap_or_default());
        }
        let subject = match through {
            Some(association) => batcher.add_owner(&mut root, association, intent),
            None => &mut root,
        };
        subject.is_subject = true;
        let action = match intent {
            Intent::Create | Intent::AsMarked => Action::Insert,
            Intent::Upsert(names) => {
                let key = unique_key::named(&subject.set, names, through.map(Arc::as_ref))?;
                (subject.matching, subject.matching_search) = (key.parts, key.search);
                Action::Merge
            }
            Intent::Replace => Action::Merge,
            _ if is_by_filter => {
                subject.matching.clear();
                Action::Update
            }
            _ if key.is_some() => Action::Update,
            _ => unique_key::named(set, &[], None).map(|_| Action::Update)?,
        };
        batcher.mark_paths(self, subject, through.map(Arc::as_ref))?;
        if subject.creates_unmatched && !matches!(intent, Intent::Create | Intent::Replace) {
            let detail = "Matching never changes the entity that it finds, so an update can match only its inline entities, not the entity being updated.";
            return Err(Error::new(Code::InvalidParameter, detail));
        }
        let subject_set = subject.set.clone();
        let list = if *intent == Intent::Replace { List::Put } else { List::Posted };
        batcher.read(&mut root, &subject_set, through, action, list)?;
        root.drop_unused();
        batcher.assign(self, &mut root)?;
        batcher.faults.check()?;
        batcher.tally.keep();

        root.reports_skipped_rows =
            body_options.reports_skipped_rows && entities.is_list() && root.inline.is_empty();
        // A new row may be outside its view, or get its key where the view cannot tell.
        let are_all_new = root.actions.iter().all(|&action| action == Action::Insert);
        root.is_read_again &= set.kind != SetKind::View || !are_all_new || !root.inline.is_empty();
        match target {
            Some(target) if is_by_filter => {
                root.check_for_all().map(|()| WritePlan::Update { target, values: Box::new(root) })
            }
            guard => Ok(WritePlan::Save {
                changes: ChangeSet::new(root, body_options.keeps_identities)?,
                guard,
            }),
        }
    }
}

impl Batcher<'_> {
    /// Makes `root` the addressed entity, and returns the batch for the entities that its association gets.
    fn add_owner<'b>(
        &self,
        root: &'b mut Batch,
        association: &Arc<Association>,
        intent: &Intent,
    ) -> &'b mut Batch {
        root.push(Action::Update, Place::Whole, "");
        root.is_compared = *intent == Intent::AsMarked;
        let replaces_to_one =
            root.is_compared && association.multiplicity == Multiplicity::OneToOne;
        let inline = self.inline_of(root, association);
        if replaces_to_one || *intent == Intent::Replace {
            inline.complete.push(0);
        }
        &mut inline.batch
    }

    /// The entities are of `set`, and go into `root` or beneath it.
    fn read(
        &mut self,
        root: &mut Batch,
        set: &EntitySet,
        through: Option<&Arc<Association>>,
        action: Action,
        list: List,
    ) -> Result<()> {
        self.entities.read(self.catalog, set, self.body_options, &mut |entity| {
            let position = |place| Position {
                action,
                place,
                path: "",
                through: through.map(Arc::as_ref),
                list,
            };
            match (entity, through) {
                (Err(fault), _) => self.faults.add(fault),
                (Ok((place, input)), Some(it)) => {
                    self.inline_entity(root, 0, it, position(place), input)?
                }
                (Ok((place, input)), None) => self.entity(root, position(place), input)?,
            }
            if self.faults.is_full() { std::mem::take(&mut self.faults).check() } else { Ok(()) }
        })
    }
}

fn require_permissions(set: &EntitySet, intent: &Intent, is_association: bool) -> Result<()> {
    let needed: &[Permission] = match intent {
        // What a linked entity needs is known only once it has been looked for.
        _ if is_association => &[Permission::Read],
        Intent::Replace => return Err(unwritable_address()),
        Intent::Create => &[Permission::Create],
        Intent::Upsert(_) => &[Permission::Create, Permission::Update],
        Intent::Update | Intent::MergePatch => &[Permission::Update],
        Intent::AsMarked if set.offers(Permission::Update) => &[],
        Intent::AsMarked => &[Permission::Create],
    };
    needed.iter().try_for_each(|&permission| set.require(permission))
}
