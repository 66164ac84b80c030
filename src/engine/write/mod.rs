//! Runs the plan of a write, in a transaction that the session ends.

mod blame;
mod delete;
mod doomed;
mod existing;
mod files;
mod graph;
mod inheritance;
mod junctions;
mod ledger;
mod mentioned;
mod omissions;
mod pruning;
mod read_back;
mod reconcile;
mod rows;
mod rule;
mod shown;
mod skipped;
mod stored;
mod unindexed_key;

use std::collections::HashSet;

pub use blame::{Subject, explain};
pub use shown::Shown;
pub use stored::Stored;

use super::version::version_at;
use crate::catalog::{Catalog, Permission};
use crate::database::Transaction;
use crate::error::{Code, Error, Result};
use crate::operation::Expectation;
use crate::plan::write::{Batch, Conditions, Target, WritePlan};
use crate::sql::Statement;
use crate::sql::write::{self as sql, Output};
use crate::value::Row;
use inheritance::{check_table_allows, id_to_check};
use unindexed_key::may_repeat_key;

#[derive(Default)]
pub struct Written {
    pub count: u64,
    /// The keys of the entities of a body.
    pub stored: Stored,
    /// That of the last entity that is shown, if it has a key.
    pub version: Option<String>,
}

pub struct Run<'a, 's> {
    pub transaction: &'a mut Transaction,
    pub catalog: &'a Catalog,
    pub shown: Option<&'a mut Shown<'s>>,
    pub is_last_attempt: bool,
    /// The COMMIT comes next.
    pub is_last_write: bool,
    pub returned: read_back::Returned,
}

impl<'a, 's> Run<'a, 's> {
    pub fn new(transaction: &'a mut Transaction, catalog: &'a Catalog) -> Self {
        let (shown, returned) = Default::default();
        Self { transaction, catalog, shown, is_last_attempt: true, is_last_write: false, returned }
    }

    pub async fn write(&mut self, plan: &WritePlan, conditions: &Conditions) -> Result<Written> {
        let has_filters =
            matches!(plan, WritePlan::Save { guard: Some(guard), .. } if guard.is_narrowed);
        if let Some(target) =
            plan.target().filter(|_| has_filters || conditions.version != Expectation::default())
        {
            self.guard(target, &conditions.version).await?;
        }
        let written = match conditions.leaves_no_link {
            true => self.part(plan).await?,
            false => self.change(plan).await?,
        };
        conditions.check_count(written.count)?;

        if let WritePlan::Update { target, .. } = plan {
            self.show_held(&target.set).await?;
        }
        Ok(written)
    }

    /// Undoes links. A policy keeps one without a word, so what is left is looked for.
    async fn part(&mut self, plan: &WritePlan) -> Result<Written> {
        let outcome = self.change(plan).await;
        let Some(target) = plan.target() else { return outcome };
        let may_have_stayed = match &outcome {
            Ok(_) => !target.is_single,
            Err(error) => error.code == Code::NotFound,
        };
        if may_have_stayed && self.version(target, false).await?.is_some() {
            let set = &target.set.name;
            let detail = format!("A policy or a trigger keeps a `{set}` from being taken out.");
            return Err(Error::new(Code::Rejected, detail));
        }
        outcome
    }

    /// The same as a step of another write, whose answer is not about these rows.
    async fn part_unshown(&mut self, plan: &WritePlan) -> Result<Written> {
        let shown = self.shown.take();
        let outcome = self.part(plan).await;
        self.shown = shown;
        outcome
    }

    async fn change(&mut self, plan: &WritePlan) -> Result<Written> {
        match plan {
            WritePlan::Save { batch, keeps_identities, .. } => {
                self.save(batch.clone(), *keeps_identities).await
            }
            WritePlan::Update { target, values } => match self.update_where(target, values).await {
                Ok(0) if self.has_been_skipped(target).await? => {
                    Err(skipped::rejection(&target.set))
                }
                Ok(count) => counted(target, count),
                Err(error) => Err(self.blame_one(error, blame::Subject::Row(values, 0)).await),
            },
            WritePlan::Delete { target, cascade } => {
                counted(target, self.delete(target, cascade.as_ref()).await?)
            }
        }
    }

    async fn update_where(&mut self, target: &Target, values: &Batch) -> Result<u64> {
        self.link_files(&mut values.clone(), &[&[0]]).await?;
        let (set, mut stored) = (&target.set, Stored::default());
        let checks_keys = may_repeat_key(values, &[0], false);
        if checks_keys {
            self.lock_keys(values).await?;
            stored.want(&set.key);
        }
        let (wanted, held) = (rows::wanted(values, &stored), self.output_to_hold(set));
        let checked_id = id_to_check(set, Permission::Update);
        let output = Output { id: checked_id.or(held.id), properties: &wanted, ..held };
        self.transaction.query(&sql::update_where(target, values, output)).await?;
        let mut count = 0;
        while let Some(row) = self.transaction.next_row().await? {
            let first_wanted = row.width() - wanted.len();
            rows::check_within_filter(values, None, &row, row.width() - 1)?;
            if checked_id.is_some() {
                check_table_allows(set, Permission::Update, &row.get(first_wanted - 1)?)?;
            }
            stored.absorb(count, &row, first_wanted)?;
            self.hold(set, row, first_wanted.saturating_sub(1))?;
            count += 1;
        }
        let affected = self.transaction.affected;
        if checks_keys {
            self.check_keys_are_unique(values, &stored, &Vec::from_iter(0..count), |_| 0).await?;
        }
        Ok(affected)
    }

    /// The lock keeps the version, and what the filters saw, until the write is done.
    pub async fn guard(&mut self, target: &Target, expectation: &Expectation) -> Result<()> {
        if expectation.is_met_by(&self.version(target, true).await?.ok_or_else(Error::no_entity)?) {
            return Ok(());
        }
        Err(Error::new(
            Code::PreconditionFailed,
            "The entity is not at the version that the request requires.",
        )
        .hint("Read it again."))
    }

    async fn version(&mut self, target: &Target, locks: bool) -> Result<Option<String>> {
        self.transaction.query(&sql::version(target, locks)).await?;
        self.transaction.first_row().await?.map(|row| version_at(&row, 0)).transpose()
    }

    fn output(&self) -> Output<'s> {
        Output {
            shown: self.shown.as_ref().map(|shown| &shown.selection.projection),
            ..Output::default()
        }
    }

    /// Runs a statement whose rows are for the answer, and says how many it changed.
    async fn show(&mut self, statement: &Statement) -> Result<u64> {
        self.transaction.query(statement).await?;
        while let Some(row) = self.transaction.next_row().await? {
            self.shown.iter_mut().try_for_each(|shown| shown.add(&row))?;
        }
        Ok(self.transaction.affected)
    }

    async fn all_rows(&mut self, statement: &Statement) -> Result<Vec<Row>> {
        self.transaction.query(statement).await?;
        let mut rows = Vec::new();
        while let Some(row) = self.transaction.next_row().await? {
            rows.push(row);
        }
        Ok(rows)
    }
}

fn counted(target: &Target, count: u64) -> Result<Written> {
    match count {
        0 if target.is_single => Err(Error::no_entity()),
        2.. if target.is_single => {
            Err(Error::new(Code::Duplicate, ambiguous_key(&target.set.name)))
        }
        _ => Ok(Written { count, ..Written::default() }),
    }
}

fn recurring<'n>(names: impl Iterator<Item = &'n String>) -> impl Iterator<Item = String> {
    let mut seen = HashSet::new();
    names.filter(move |&name| !seen.insert(name)).cloned()
}

/// A table that inherits from the set's is outside its constraints.
fn ambiguous_key(set: &str) -> String {
    format!("Several entities of `{set}` have this key.")
}
