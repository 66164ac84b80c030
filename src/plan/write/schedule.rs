//! Puts the writes of a resolved change set into an order that the foreign keys allow.
//!
//! The order is that of the batches. A row that needs a row of its own or of a later batch waits for
//! a further round, unless it can be inserted without that foreign key and be given it afterwards.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{Batch, Mention, Reference, Resolution};
use crate::catalog::{ColumnPair, Permission};
use crate::error::{Code, Result};

const MAX_PASSES: usize = 64;

pub enum Step {
    /// Fills in foreign keys from the rows that are stored by now, and looks for their holders again.
    Fill(Vec<Reference>),
    /// Takes out what the lists of a replacement lack. That comes before the lists are written, since
    /// the rows that go may have unique values that the others are about to take.
    Remove {
        replacement: usize,
    },
    Update {
        batch: usize,
        rows: Vec<usize>,
    },
    Insert {
        batch: usize,
        rows: Vec<usize>,
    },
    /// Updates rows that were inserted before the rows that they refer to.
    SetForeignKey(Vec<Reference>),
    /// Repeats the removals that had to wait for other rows to move or to go.
    FinishRemovals,
}

/// What is done for one batch in one round.
#[derive(Default)]
struct Stage {
    references: Vec<Reference>,
    replacements: Vec<usize>,
    updates: Vec<usize>,
    inserts: Vec<usize>,
}

/// The round of each row that cannot be written in the first.
#[derive(Default)]
struct Rounds(HashMap<Mention, usize>);

impl Rounds {
    /// The round and the batch.
    fn stage(&self, writer: Mention) -> (usize, usize) {
        (self.0.get(&writer).copied().unwrap_or(0), writer.batch())
    }
}

pub fn schedule(resolution: &Resolution<'_>) -> Result<Vec<Step>> {
    let rounds = assign_rounds(resolution)?;
    let stage_of = |mention| rounds.stage(resolution.writer(mention));
    let mut stages: BTreeMap<(usize, usize), Stage> = BTreeMap::new();
    let (mut postponed, mut filled) = (BTreeMap::<_, Vec<_>>::new(), HashSet::new());
    for &reference in &resolution.pending {
        let writer = resolution.writer(reference.holder);
        if stage_of(reference.target) < stage_of(writer) {
            stages.entry(stage_of(writer)).or_default().references.push(reference);
        } else {
            postponed.entry((writer.batch(), reference.foreign_key)).or_default().push(reference);
        }
        if resolution.exists(writer) {
            filled.insert(writer);
        }
    }
    for (index, replacement) in resolution.changes.replacements.iter().enumerate() {
        let owners =
            replacement.rows.iter().map(|&row| stage_of(Mention::new(replacement.owner, row)));
        let round =
            owners.map(|(round, batch)| round + usize::from(batch >= replacement.holder)).max();
        stages
            .entry((round.unwrap_or(0), replacement.holder))
            .or_default()
            .replacements
            .push(index);
    }
    for (index, rows) in resolution.batches.iter().enumerate() {
        for mention in resolution.mentions(index).filter(|&it| resolution.writer(it) == it) {
            let stage = stages.entry(rounds.stage(mention)).or_default();
            if !rows.exists(mention.row()) {
                stage.inserts.push(mention.row());
            } else if rows.batch.changes(mention.row()) || filled.contains(&mention) {
                stage.updates.push(mention.row());
            }
        }
    }

    let mut steps = Vec::new();
    for ((_, batch), stage) in stages {
        stage.add_steps(batch, &resolution.batches[batch].batch, &mut steps);
    }
    steps.extend(postponed.into_values().map(Step::SetForeignKey));
    if !resolution.changes.replacements.is_empty() {
        steps.push(Step::FinishRemovals);
    }
    Ok(steps)
}

impl Stage {
    fn add_steps(self, batch: usize, values: &Batch, steps: &mut Vec<Step>) {
        let Self { references, replacements, updates, inserts } = self;
        if !references.is_empty() {
            steps.push(Step::Fill(references));
        }
        steps.extend(replacements.into_iter().map(|replacement| Step::Remove { replacement }));
        // Updates go first where they can, since they may give up unique values to new rows.
        let inserts_first = values.refers_to_any(&updates, &inserts);
        let update = (!updates.is_empty()).then_some(Step::Update { batch, rows: updates });
        let insert = (!inserts.is_empty()).then_some(Step::Insert { batch, rows: inserts });
        steps.extend(
            if inserts_first { [insert, update] } else { [update, insert] }.into_iter().flatten(),
        );
    }
}

/// Moves each row behind the rows that it cannot be written without.
fn assign_rounds(resolution: &Resolution<'_>) -> Result<Rounds> {
    let mut rounds = Rounds::default();
    let mut passes = 0;
    loop {
        let mut moved = None;
        for &reference in &resolution.pending {
            let (holder, target) =
                (resolution.writer(reference.holder), resolution.writer(reference.target));
            let (round, batch) = rounds.stage(target);
            if (round, batch) >= rounds.stage(holder) && !can_be_set_later(resolution, reference) {
                rounds.0.insert(holder, round + usize::from(batch >= holder.batch()));
                moved = Some(reference.holder);
            }
        }
        let Some(holder) = moved else { return Ok(rounds) };
        passes += 1;
        if passes == MAX_PASSES {
            let detail = format!(
                "New entities refer to each other in a circle, or in a chain of over {MAX_PASSES}, and none \
                 can be stored first. Give the foreign key itself."
            );
            return Err(resolution.changes.batches[holder.batch()]
                .fault(Code::BadBody, holder.row(), None, detail)
                .into());
        }
    }
}

/// Whether the holder can be inserted without this foreign key, and be updated afterwards.
fn can_be_set_later(resolution: &Resolution<'_>, reference: Reference) -> bool {
    let writer = resolution.writer(reference.holder);
    let (batch, columns) =
        (&resolution.batches[writer.batch()].batch, resolution.changes.columns(reference));
    let clearable = batch.set.clearable(columns.iter().map(|pair| &pair.near));
    let can_wait = |ColumnPair { near, .. }: &ColumnPair| {
        let is_given = batch.get(writer.row(), near).text().is_some();
        if near.is_among(clearable.iter().copied()) {
            !is_given && near.is_updatable && !near.is_read_only
        } else {
            is_given || near.has_default
        }
    };
    !resolution.exists(writer)
        && !clearable.is_empty()
        && !batch.set.key.is_empty()
        && batch.set.offers(Permission::Update)
        && columns.iter().all(can_wait)
}
