//! `limits.max_cost`: refuses what PostgreSQL's planner expects to be too much work, before it runs.

use std::sync::Arc;

use super::count::EXACT_UP_TO;
use super::work::Work;
use crate::definition::Sql;
use crate::error::{Code, Error, Result};
use crate::operation::{CountMode, Explain, Read};
use crate::plan::relational::{Effect, MutationKind, StatementPlan};
use crate::plan::{ChangePlan, ReadBackPlan, ReadPlan};

use crate::sql::{self, Costed};

impl Work {
    /// Gives the mode in which to count a list. A count that the request has not asked to be exact is
    /// estimated if it would cost too much.
    pub async fn check_cost_of_read(
        &mut self,
        kind: Read,
        plan: &ReadPlan,
        count: CountMode,
        max_cost: f64,
    ) -> Result<CountMode> {
        if kind == Read::Count {
            return self.check_cost(Costed::Count(plan, None), max_cost).await.map(|()| count);
        }
        self.check_cost(Costed::Rows(plan), max_cost).await?;
        if !matches!(kind, Read::List | Read::ListHead) || count == CountMode::None {
            return Ok(count);
        }
        let is_exact = matches!(count, CountMode::Exact | CountMode::Recent);
        let cap = if is_exact { None } else { Some(EXACT_UP_TO + 1) };
        match self.check_cost(Costed::Count(plan, cap), max_cost).await {
            Err(error) if error.code == Code::TooCostly && !is_exact => Ok(CountMode::Planned),
            outcome => outcome.map(|()| count),
        }
    }

    pub async fn check_cost_of_write(
        &mut self,
        plan: &ChangePlan,
        is_read_back: bool,
        max_cost: f64,
    ) -> Result<()> {
        let target = plan.write.target();
        if let Some(target) = target
            && target.is_narrowed
            && (!target.is_single || target.reaches_to_many())
        {
            self.check_cost(Costed::Target(target), max_cost).await?;
        }
        if let ReadBackPlan::Written(selection) = &plan.read_back
            && is_read_back
            && selection.reaches_to_many()
        {
            let target = target.filter(|target| Arc::ptr_eq(&target.set, selection.set()));
            self.check_cost(Costed::ReadBack(selection, target), max_cost).await?;
        }
        Ok(())
    }

    /// An insert searches for no rows, so its cost is only that of its body.
    pub async fn check_cost_of_statement(
        &mut self,
        plan: &StatementPlan,
        defaults: &[Option<Sql>],
        max_cost: f64,
    ) -> Result<()> {
        let is_insert = matches!(&plan.effect, Effect::Mutation(it) if matches!(it.kind, MutationKind::Insert(_)));
        if is_insert && !plan.read.selection.reaches_to_many() {
            return Ok(());
        }
        let may_hide_rows = sql::relational::statement(plan, defaults, false).may_hide_rows
            || plan.read.selection.set().may_hide_rows();
        let statement =
            sql::explain(sql::relational::statement(plan, defaults, may_hide_rows), Explain::Plan);
        if self.query_plan(&statement).await?.estimates()?.cost <= max_cost {
            return Ok(());
        }
        let detail = format!(
            "The request has a planned cost that is above this gateway's limit of {max_cost}."
        );
        Err(Error::new(Code::TooCostly, detail)
            .hint("Filter by a property that has an index, and ask for fewer rows."))
    }

    async fn check_cost(&mut self, costed: Costed<'_>, max_cost: f64) -> Result<()> {
        let statement = sql::plan_for_cost(costed);
        let cost = self.query_plan(&statement).await?.estimates()?.cost;
        if cost <= max_cost {
            return Ok(());
        }
        let (subject, hint) = match costed {
            Costed::Rows(_) => (
                "The read",
                "Ask for fewer entities or expansions, and filter and sort by properties that have an index.",
            ),
            Costed::Count(..) => {
                ("The exact count", "Narrow the list by a filter on a property that has an index.")
            }
            Costed::ReadBack(..) => {
                ("The answer to the write", "Ask for fewer expansions in the answer.")
            }
            Costed::Target(_) => (
                "The write",
                "Filter by a property that has an index, or change fewer entities at a time.",
            ),
        };
        let figure = if statement.may_hide_rows { String::new() } else { format!(" of {cost:.0}") };
        Err(Error::new(Code::TooCostly, format!("{subject} has a planned cost{figure} that is above this gateway's limit of {max_cost}.")).hint(hint))
    }
}
