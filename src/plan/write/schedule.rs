//! Puts the writes of a resolved change set into an order that the foreign keys allow.
//!
//! The order is that of the batches. A row that needs a row of its own or of a later batch waits for
//! a further round, unless it can be inserted without that foreign key and be given it afterwards.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::{Batch, Mention, Reference, Resolution};
use crate::catalog::{Permission, Property};
use crate::error::{Code, Result};

const MAX_ROUNDS: usize = 64;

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
    /// Looks for rows again, and then updates or inserts them. A trigger may have changed them since they
    /// were resolved.
    Merge {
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
    /// The rows that are stored as the body has them.
    unchanged: Vec<usize>,
}

/// The round of each row that cannot be written in the first.
#[derive(Default)]
struct Rounds(HashMap<Mention, usize>);

impl Rounds {
    /// The round and the batch.
    fn stage(&self, writer: Mention) -> (usize, usize) {
        (self.0.get(&writer).copied().unwrap_or(0), writer.batch())
    }

    /// Whether the target of a reference is stored by the time that its holder is.
    fn is_in_time(&self, resolution: &Resolution<'_>, reference: Reference) -> bool {
        let [holder, target] =
            [reference.holder, reference.target].map(|it| self.stage(resolution.writer(it)));
        target < holder || (target == holder && can_share_insert(resolution, reference))
    }
}

pub fn schedule(resolution: &Resolution<'_>) -> Result<Vec<Step>> {
    let rounds = assign_rounds(resolution)?;
    let stage_of = |mention| rounds.stage(resolution.writer(mention));
    let mut stages: BTreeMap<(usize, usize), Stage> = BTreeMap::new();
    let (mut postponed, mut filled) = (BTreeMap::<_, Vec<_>>::new(), HashSet::new());
    for &reference in &resolution.pending {
        let writer = resolution.writer(reference.holder);
        if rounds.is_in_time(resolution, reference) {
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
            } else if rows.to_write.changes(mention.row()) || filled.contains(&mention) {
                stage.updates.push(mention.row());
            } else {
                stage.unchanged.push(mention.row());
            }
        }
    }

    let (mut steps, mut has_run_triggers) = (Vec::new(), false);
    for ((_, batch), stage) in stages {
        stage.add_steps(
            batch,
            &resolution.batches[batch].to_write,
            &mut has_run_triggers,
            &mut steps,
        );
    }
    steps.extend(postponed.into_values().map(Step::SetForeignKey));
    if !resolution.changes.replacements.is_empty() {
        steps.push(Step::FinishRemovals);
    }
    Ok(steps)
}

impl Stage {
    fn add_steps(
        self,
        batch: usize,
        values: &Batch,
        has_run_triggers: &mut bool,
        steps: &mut Vec<Step>,
    ) {
        let Self { references, replacements, updates, inserts, unchanged } = self;
        if !references.is_empty() {
            steps.push(Step::Fill(references));
        }
        *has_run_triggers |= values.set.has_triggers && !replacements.is_empty();
        steps.extend(replacements.into_iter().map(|replacement| Step::Remove { replacement }));
        if *has_run_triggers {
            let mut rows = [updates, inserts, unchanged].concat();
            rows.sort_unstable();
            return steps.push(Step::Merge { batch, rows });
        }
        *has_run_triggers = values.set.has_triggers && !(updates.is_empty() && inserts.is_empty());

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
    let (mut passes, mut last_round) = (0, 0);
    loop {
        let mut moved = None;
        for &reference in &resolution.pending {
            if !rounds.is_in_time(resolution, reference) && !can_be_set_later(resolution, reference)
            {
                let holder = resolution.writer(reference.holder);
                let (round, batch) = rounds.stage(resolution.writer(reference.target));
                let must_wait = batch >= holder.batch() && !can_share_insert(resolution, reference);
                rounds.0.insert(holder, round + usize::from(must_wait));
                last_round = last_round.max(round + usize::from(must_wait));
                moved = Some(reference.holder);
            }
        }
        let Some(holder) = moved else { return Ok(rounds) };
        passes += 1;
        if passes.max(last_round) > MAX_ROUNDS {
            let detail = format!(
                "New entities refer to each other in a circle, or in a chain of over {MAX_ROUNDS}, so none can be stored first. Give the value of the foreign key in place of an inline entity."
            );
            return Err(resolution.changes.batches[holder.batch()]
                .fault(Code::BadBody, holder.row(), None, detail)
                .into());
        }
    }
}

/// PostgreSQL checks a foreign key when the statement ends, so the rows of one INSERT may refer to each other.
fn can_share_insert(resolution: &Resolution<'_>, reference: Reference) -> bool {
    let (holder, target) =
        (resolution.writer(reference.holder), resolution.writer(reference.target));
    holder.batch() == target.batch() && !resolution.exists(holder) && resolution.is_known(reference)
}

/// Whether the holder can be inserted before its target. Either the foreign key can be null until an
/// update, or the body gives it in full, as it may for a deferred constraint.
fn can_be_set_later(resolution: &Resolution<'_>, reference: Reference) -> bool {
    let writer = resolution.writer(reference.holder);
    let batch = &resolution.batches[writer.batch()].to_write;
    let columns = || resolution.changes.columns(reference).iter().map(|pair| &pair.near);
    let is_given = |column: &Arc<Property>| batch.get(writer.row(), column).text().is_some();
    let clearable = batch.set.clearable(columns());
    let can_be_updated = !batch.set.key.is_empty()
        && batch.set.offers(Permission::Update)
        && clearable.iter().all(|it| it.is_updatable && !it.is_read_only);
    let can_wait = |it: &Arc<Property>| {
        is_given(it) || it.is_among(clearable.iter().copied()) || it.has_default
    };
    !resolution.exists(writer)
        && if clearable.is_empty() {
            columns().all(is_given)
        } else {
            can_be_updated && columns().all(can_wait)
        }
}
