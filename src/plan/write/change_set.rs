//! A body as flat lists: its batches, the references between their rows, and its complete lists.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::unique_key::is_implied;
use super::{Batch, Inline, Slot, Stored};
use crate::catalog::{Association, ColumnPair, Multiplicity, Permission, Property};
use crate::error::{Code, Faults, Result};
use crate::operation::Action;
use crate::plan::Link;

#[derive(Debug, Default)]
pub struct ChangeSet {
    /// Each batch comes after the batches that its rows refer to.
    pub batches: Vec<Batch>,
    /// In the order of their holders.
    pub references: Vec<Reference>,
    pub replacements: Vec<Replacement>,
    pub sets: Vec<SetBatches>,
    /// The associations of the root whose entities are written, each with whether the body has only
    /// references or parts there, with nothing beneath them.
    pub written_associations: Vec<(Arc<Association>, bool)>,
    pub keeps_identities: bool,
    foreign_keys: Vec<ForeignKey>,
}

#[derive(Debug)]
struct ForeignKey {
    /// In each pair, `near` is the referencing column.
    columns: Vec<ColumnPair>,
    /// The body has the holders inside their targets, and not the other way round.
    is_from_member: bool,
}

/// One place in the body that has an entity: a batch and its row. An entity may have several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mention(u32, u32);

/// The foreign key of `holder` is to refer to `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reference {
    pub holder: Mention,
    pub foreign_key: u32,
    pub target: Mention,
}

/// Some rows of the batch `owner` are to have no members but those that the body gives them.
#[derive(Debug)]
pub struct Replacement {
    pub link: Link,
    pub owner: usize,
    pub rows: Vec<usize>,
    /// The batch whose rows hold the links: the members, or the rows of the junction.
    pub holder: usize,
}

/// All the batches of one set.
#[derive(Debug, Default)]
pub struct SetBatches {
    pub batches: Vec<usize>,
    /// The properties that tell stored entities apart. Empty if every row is known to be new.
    pub identity: Vec<Arc<Property>>,
    /// Each list of unique properties by which rows are looked for.
    pub keys: Vec<Vec<Arc<Property>>>,
    /// Has the properties whose stored values are needed, and no rows.
    pub wanted: Stored,
}

impl Mention {
    pub fn new(batch: usize, row: usize) -> Self {
        Self(batch as u32, row as u32)
    }

    pub fn batch(self) -> usize {
        self.0 as usize
    }

    pub fn row(self) -> usize {
        self.1 as usize
    }
}

impl ChangeSet {
    pub(super) fn new(root: Batch, keeps_identities: bool) -> Result<Self> {
        let summary = |inline: &Inline| {
            let association = inline.link.association.clone();
            let is_plain = association.is_composition || inline.has_only_references();
            (association, is_plain && inline.batch.other_rows().next().is_none())
        };
        let written_associations = root.other_rows().map(summary).collect();
        let mut changes = Self { written_associations, keeps_identities, ..Self::default() };
        changes.add(root)?;
        changes.references.sort_unstable();
        changes.choose_identities();
        Ok(changes)
    }

    /// The batch that the answer is about.
    pub fn subject(&self) -> usize {
        self.batches.iter().position(|batch| batch.is_subject).unwrap_or_default()
    }

    pub fn columns(&self, reference: Reference) -> &[ColumnPair] {
        &self.foreign_keys[reference.foreign_key as usize].columns
    }

    /// The two ends of a reference, as the outer entity in the body and the entity inside it.
    pub fn nesting(
        &self,
        Reference { holder, foreign_key, target }: Reference,
    ) -> (Mention, Mention) {
        if self.foreign_keys[foreign_key as usize].is_from_member {
            (target, holder)
        } else {
            (holder, target)
        }
    }

    /// One of these rows of a batch that has other entities inside it in the body.
    pub fn first_with_inside(&self, batch: usize, rows: &BTreeSet<usize>) -> Option<usize> {
        let mut outer = self.references.iter().map(|&it| self.nesting(it).0);
        outer.find(|it| it.batch() == batch && rows.contains(&it.row())).map(Mention::row)
    }

    pub fn set_of(&self, batch: usize) -> &SetBatches {
        &self.sets[self.set_index(batch)]
    }

    /// The length of `sets` for a set that is not among them yet.
    fn set_index(&self, batch: usize) -> usize {
        let set = &self.batches[batch].set;
        self.sets
            .iter()
            .take_while(|it| !Arc::ptr_eq(&self.batches[it.batches[0]].set, set))
            .count()
    }

    /// Adds a batch after its to-ones and before its members, and returns its index.
    fn add(&mut self, mut batch: Batch) -> Result<usize> {
        let is_to_one = |it: &Inline| it.link.association.multiplicity == Multiplicity::ManyToOne;
        let (to_ones, others): (Vec<_>, _) =
            std::mem::take(&mut batch.inline).into_iter().partition(is_to_one);
        let mut targets = Vec::new();
        for mut to_one in to_ones {
            check_not_cleared(&batch, &to_one)?;
            share_key_parts(&mut batch, &mut to_one);
            targets.push((self.add(to_one.batch)?, to_one.link, to_one.owners));
        }
        let index = self.batches.len();
        self.batches.push(batch);
        let set = self.set_index(index);
        self.sets.resize_with(self.sets.len().max(set + 1), SetBatches::default);
        self.sets[set].batches.push(index);
        for (target, link, owners) in targets {
            let foreign_key =
                ForeignKey { columns: link.association.columns.clone(), is_from_member: false };
            self.refer(foreign_key, index, target, owners.into_iter().zip(0..));
        }
        others.into_iter().try_for_each(|inline| self.add_members(index, inline))?;
        Ok(index)
    }

    fn add_members(&mut self, owner: usize, inline: Inline) -> Result<()> {
        let Inline { link, mut batch, owners, complete, .. } = inline;
        // A form sends back the members that it has not changed, and those must not be written again.
        batch.is_compared |= !complete.is_empty() || batch.creates_unmatched;
        let to_owner = Vec::from_iter(link.association.columns.iter().map(ColumnPair::reversed));
        let holder = if let Some((set, to_far)) =
            link.junction.as_ref().zip(link.association.junction.as_ref())
        {
            let mut junction = batch.at_same_places(set, Action::Merge);
            let joining = to_owner.iter().chain(&to_far.columns).map(|pair| &pair.near);
            junction.matching =
                set.all_properties().filter(|it| it.is_among(joining.clone())).cloned().collect();
            (junction.listed_by, junction.is_compared) =
                (junction.matching.clone(), batch.is_compared);
            let (far, holder) = (self.add(batch)?, self.add(junction)?);
            let foreign_key = ForeignKey { columns: to_far.columns.clone(), is_from_member: false };
            self.refer(foreign_key, holder, far, (0..owners.len()).zip(0..));
            holder
        } else {
            batch.listed_by = to_owner.iter().map(|pair| pair.near.clone()).collect();
            self.add(batch)?
        };
        self.refer(
            ForeignKey { columns: to_owner, is_from_member: true },
            holder,
            owner,
            (0..).zip(owners),
        );
        if !complete.is_empty() {
            self.replacements.push(Replacement { link, owner, rows: complete, holder });
        }
        Ok(())
    }

    /// Each of `rows` is a row of the batch `holder`, and the row of `target` that it refers to.
    fn refer(
        &mut self,
        key: ForeignKey,
        holder: usize,
        target: usize,
        rows: impl Iterator<Item = (usize, usize)>,
    ) {
        let (foreign_key, set) = (self.foreign_keys.len() as u32, self.set_index(target));
        self.sets[set].wanted.want(key.columns.iter().map(|pair| &pair.far));
        self.batches[holder].linked.extend(key.columns.iter().map(|pair| pair.near.clone()));
        self.foreign_keys.push(key);
        self.references.extend(rows.map(|(from, to)| Reference {
            holder: Mention::new(holder, from),
            foreign_key,
            target: Mention::new(target, to),
        }));
    }

    fn choose_identities(&mut self) {
        for SetBatches { batches, identity, keys, wanted } in &mut self.sets {
            let is_replaced = |index| self.replacements.iter().any(|it| it.holder == index);
            for (index, batch) in batches.iter().map(|&index| (index, &self.batches[index])) {
                let uses = |is_lookup| {
                    batch
                        .actions
                        .iter()
                        .any(|it| *it != Action::Insert && it.is_lookup() == is_lookup)
                };
                // A row that a lookup has found is updated by its key.
                for (key, search, is_used) in [
                    (
                        &batch.matching,
                        &batch.matching_search,
                        is_replaced(index) || uses(false) || uses(true),
                    ),
                    (&batch.lookup_key, &batch.lookup_search, uses(true)),
                ] {
                    // Equal values of the parts need not be one entity to an index.
                    let key = if search.is_some() { &batch.set.key } else { key };
                    if is_used && !key.is_empty() && !keys.contains(key) {
                        keys.push(key.clone());
                    }
                }
                wanted.want(
                    batch.linked.iter().filter(|it| it.is_readable && batch.leaves_to_default(it)),
                );
                // A removal is checked by the keys of all the entities.
                if batch.is_subject
                    || batch.set.has_unindexed_key
                    || (!self.replacements.is_empty() && batch.set.offers(Permission::Read))
                {
                    wanted.want(batch.set.key.iter().chain(&batch.matching));
                }
                if !batch.guarded_parts.is_empty() {
                    wanted.want(&batch.listed_by);
                }
            }
            let own_key = &self.batches[batches[0]].set.key;
            *identity = if keys.len() > 1 && !own_key.is_empty() {
                own_key.clone()
            } else {
                keys.first().cloned().unwrap_or_default()
            };
            wanted.want(&*identity);
        }
    }
}

/// In an entity that was read and sent back, a foreign key that is set to null is meant.
fn check_not_cleared(batch: &Batch, to_one: &Inline) -> Result<()> {
    let mut faults = Faults::default();
    for ColumnPair { near, .. } in &to_one.link.association.columns {
        for &row in &to_one.owners {
            if batch.actions[row] != Action::Insert && batch.get(row, near) == Slot::Null {
                let detail = format!(
                    "`{}` is null, which contradicts the related entity that the body also gives.",
                    near.name
                );
                faults.add(batch.fault(Code::InvalidValue, row, Some(&near.name), detail));
            }
        }
    }
    faults.check()
}

/// A to-one that is looked for has the tenant that its holder names, if their foreign key includes that.
fn share_key_parts(holders: &mut Batch, Inline { link, batch, owners, .. }: &mut Inline) {
    let shared =
        link.association.columns.iter().filter(|it| is_implied(&it.far, Some(&link.association)));
    for ColumnPair { near, far, .. } in shared {
        for (row, &owner) in owners.iter().enumerate() {
            let is_omitted = far.is_among(batch.key_of(row)) && batch.get(row, far) == Slot::Absent;
            let may_be_new = batch.actions[row] == Action::Merge && !far.has_stable_default;
            if !is_omitted || may_be_new || batch.actions[row] == Action::Insert {
                continue;
            }
            match holders.get(owner, near) {
                Slot::Text(literal) => batch.set(row, far, Slot::Text(literal)),
                // The default finds the target, and must not move a stored holder to another tenant.
                _ => holders.require_unchanged(near),
            }
        }
    }
}
