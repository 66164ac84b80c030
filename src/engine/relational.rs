//! Runs a relational operation that is one statement: a mutation, a call that must run just once, an aggregate, or an
//! EXPLAIN.

use super::answer_buffer::AnswerBuffer;
use super::call::no_dry_run;
use super::work::Work;
use super::{Content, Count, Document, Listing, Outcome, files};
use crate::database::{Transaction, contention};
use crate::definition::Sql;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::operation::CountMode;
use crate::operation::relational::{ExplainFlag, ExplainOptions, RowBounds};
use crate::plan::relational::{Effect, MutationPlan, Presence, StatementPlan};
use crate::sql::Statement;
use crate::sql::relational::{self as sql, Totals};
use crate::value::json_text;

impl Work {
    pub async fn statement(
        &mut self,
        plan: &StatementPlan,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        if let Effect::Call { call, writes: true, allows_dry_run: false } = &plan.effect
            && self.context.database.is_dry_run()
        {
            return Err(no_dry_run(&call.invocation.callable.name));
        }
        if plan.explain.is_some() {
            self.require_explain()?;
        }
        let defaults = match &plan.effect {
            Effect::Mutation(mutation) => {
                let transaction = self.for_writing().await?;
                claim_uploads(transaction, mutation).await?;
                column_defaults(transaction, mutation).await?
            }
            _ => Vec::new(),
        };
        let runs = plan.explain.as_ref().is_none_or(|it| it.flags.contains(&ExplainFlag::Analyze));
        if runs && let Some(max_cost) = self.context.options.read.max_cost {
            self.check_cost_of_statement(plan, &defaults, max_cost).await?;
        }
        let statement = sql::statement(plan, &defaults, false);
        if let Some(options) = &plan.explain {
            return self.plan_as_text(plan, sql::explain(statement, options), options).await;
        }

        let mut shown = encoder
            .as_deref_mut()
            .filter(|_| plan.shows_rows)
            .map(|encoder| self.showing(&plan.read.selection, encoder));
        let mut own = None;
        let transaction = self.for_statement(plan, &mut own).await?;
        let most_shown = if plan.bounds.is_exactly_one { 1 } else { i64::MAX };
        let (rows, mut totals) = fetch(transaction, &statement, shown.as_mut(), most_shown).await?;
        match &plan.effect {
            Effect::Mutation(mutation) => check_filter(mutation, &totals)?,
            Effect::CascadingDelete(change) => {
                totals.affected = self.change(change, &mut None).await?.count.unwrap_or_default();
                // The rows that are shown must be those that were deleted.
                if totals.affected < rows
                    || (totals.affected > rows
                        && plan.read.selection.matches.tables.embeddings().next().is_none())
                {
                    return Err(contention());
                }
            }
            Effect::None | Effect::Call { .. } => totals.affected = rows,
        }
        check_bounds(plan.bounds, rows, totals.affected)?;
        let content = shown
            .map(AnswerBuffer::finish)
            .transpose()?
            .map_or(Content::Omitted, |bytes| Content::Whole(bytes.into()));
        let count =
            (plan.count != CountMode::None).then(|| Count::Exact(totals.matching.unwrap_or(rows)));
        let list = Listing { rows: Some(rows), count, next: None, content };
        Ok(Outcome {
            list: Some(list),
            count: Some(totals.affected),
            has_inserted: totals.has_new_row && totals.affected > 0,
            ..Outcome::default()
        })
    }

    async fn for_statement<'t>(
        &'t mut self,
        plan: &StatementPlan,
        own: &'t mut Option<Transaction>,
    ) -> Result<&'t mut Transaction> {
        if plan.writes() { self.for_writing().await } else { self.for_reading(own).await }
    }

    async fn plan_as_text(
        &mut self,
        plan: &StatementPlan,
        explain: Statement,
        options: &ExplainOptions,
    ) -> Result<Outcome> {
        // With ANALYZE the write would take place, and nothing would check what it has done.
        let is_checked = plan.bounds.at_most.is_some()
            || plan.bounds.is_exactly_one
            || plan.read.selection.set().limits_rows();
        if matches!(plan.effect, Effect::CascadingDelete(_))
            || (plan.writes() && is_checked && options.flags.contains(&ExplainFlag::Analyze))
        {
            return Err(Error::new(
                Code::InvalidParameter,
                "This write must be checked after it has run, so it cannot be explained in this way.",
            ));
        }
        let mut own = None;
        let transaction = self.for_statement(plan, &mut own).await?;
        transaction.query_last(&explain).await?;
        let mut bytes = Vec::new();
        while let Some(row) = transaction.next_row().await? {
            bytes.extend(row.cell(0)?.bytes.unwrap_or_default().iter().chain(b"\n"));
        }
        Ok(Outcome {
            document: Some(Document { bytes, entities: 0, version: None }),
            ..Outcome::default()
        })
    }
}

/// Gives the number of rows of the page, with the totals.
async fn fetch(
    transaction: &mut Transaction,
    statement: &Statement,
    mut shown: Option<&mut AnswerBuffer<'_>>,
    most_shown: i64,
) -> Result<(i64, Totals)> {
    transaction.query_last(statement).await?;
    let (mut rows, mut totals) = (0, Totals::default());
    while let Some(row) = transaction.next_row().await? {
        totals = Totals::of(&row)?;
        rows += totals.rows.unwrap_or_default();
        if totals.rows.is_some()
            && rows <= most_shown
            && let Some(shown) = &mut shown
        {
            shown.add(&row)?;
        }
    }
    Ok((rows, totals))
}

/// The default of each column that only some rows give.
async fn column_defaults(
    transaction: &mut Transaction,
    plan: &MutationPlan,
) -> Result<Vec<Option<Sql>>> {
    let mut defaults = Vec::new();
    for column in &plan.columns {
        let (name, mut default) = (&column.property.name, None);
        if column.presence == Presence::Some {
            transaction.query(&sql::column_default(&plan.target.set, &column.property)).await?;
            if let Some(row) = transaction.first_row().await? {
                let unusable = |reason| {
                    Error::new(Code::Internal, format!("The default of `{name}` cannot be used."))
                        .cause(reason)
                };
                default = Some(Sql::try_from(row.get::<String>(0)?).map_err(unusable)?);
            }
        }
        defaults.push(default);
    }
    Ok(defaults)
}

async fn claim_uploads(transaction: &mut Transaction, plan: &MutationPlan) -> Result<()> {
    for column in &plan.columns {
        let name = &column.property.name;
        let Some(field) = column.property.stored_file() else { continue };
        let members = plan
            .rows()
            .filter_map(json_text::members)
            .flatten()
            .filter(|(own, value)| own == name && *value != "null");
        let ids = Vec::from_iter(
            members.map(|(_, value)| json_text::unquote(value).unwrap_or(value.into())),
        );
        let ids = Vec::from_iter(ids.iter().map(|id| &**id));
        let claimed = files::claim(transaction, &ids, field).await?;
        if let Some(id) = ids.iter().find(|id| !claimed.contains_key(**id)) {
            return Err(Error::new(Code::UnknownUpload, files::unknown_upload(id, name)));
        }
    }
    Ok(())
}

fn check_filter(plan: &MutationPlan, totals: &Totals) -> Result<()> {
    let set = &plan.target.set;
    if totals.outside > 0 {
        return Err(Error::new(
            Code::FailedCheck,
            format!("A row would not meet the filter of `{}`.", set.name),
        ));
    }
    let must_store_all = plan.kind.is_upsert() && set.limits_rows() && !plan.target.is_narrowed;
    if must_store_all && totals.affected < plan.rows().count() as i64 {
        return Err(Error::new(
            Code::Duplicate,
            format!("A row conflicts with one that is not in `{}`.", set.name),
        ));
    }
    Ok(())
}

fn check_bounds(
    RowBounds { is_exactly_one, at_most }: RowBounds,
    shown: i64,
    affected: i64,
) -> Result<()> {
    let (code, rows) = if is_exactly_one && (shown != 1 || affected != 1) {
        (Code::NotAcceptable, if shown == 1 { affected } else { shown })
    } else if at_most.is_some_and(|most| affected > most) {
        (Code::TooManyRows, affected)
    } else {
        return Ok(());
    };
    Err(Error::new(code, format!("The request may not have {rows} rows, so nothing was stored."))
        .with(|it| it.facts.rows = Some(rows)))
}
