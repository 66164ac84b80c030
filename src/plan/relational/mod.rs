//! Plans a [`RelationalOperation`]. Names are resolved against what the definitions publish, and types and
//! privileges are left to PostgreSQL.

mod condition;
mod field;
mod grouping;
mod item;
mod layout;
mod mutation;
mod mutation_plan;
mod output;
mod result;

use std::sync::Arc;

pub use super::operation::{Effect, StatementPlan};
pub use super::term::SqlNode;
pub use mutation_plan::{ConflictTarget, GivenColumn, MutationKind, MutationPlan, Presence};
pub use result::{Embedding, Lateral, Layout, Member, ResultTable};

use super::{Call, Plan, Planner, ReadPlan, Tables};
use crate::catalog::{EntitySet, Permission, RelationalCatalog, SetId};
use crate::error::{Code, Error, Result};
use crate::operation::relational::{RelationalAction, RelationalOperation, Rendering, TableQuery};
use crate::operation::{Invocation, Read};

/// Plans the rows of one set or of one embed.
#[derive(Clone, Copy)]
struct RelationalPlanner<'a> {
    planner: Planner<'a>,
    catalog: &'a RelationalCatalog,
    /// A read leaves rows for its next page, but the answer to a mutation must have them all.
    limits_rows: bool,
    /// Embeds are records, and not the JSON that an aggregate gets.
    sends_records: bool,
}

impl Planner<'_> {
    pub fn plan_relational(self, operation: RelationalOperation<'_>) -> Result<Plan> {
        let RelationalOperation { action, query, rendering, count, bounds, explain } = operation;
        let catalog =
            self.catalog.relational.as_deref().ok_or_else(|| {
                internal("The catalog has not been read for relational operations.")
            })?;
        let planner = RelationalPlanner {
            planner: self,
            catalog,
            limits_rows: !matches!(action, RelationalAction::Mutate(..)),
            sends_records: !matches!(rendering, Some(Rendering::Aggregate(_))),
        };
        let shows_rows = rendering.is_some();
        let (effect, read) = match action {
            RelationalAction::Read(set) => {
                let tables = Tables::new(planner.open(set, Permission::Read)?.clone());
                (Effect::None, planner.read(tables, &query, rendering.as_ref())?)
            }
            RelationalAction::Call { invocation, is_read_only, allows_dry_run } => {
                let (callable, mut tables) =
                    (invocation.callable.clone(), planner.result_of(&invocation)?);
                // A volatile function must run just once, so its rows are kept for the count.
                tables.is_materialized = callable.writes || callable.rows().is_none();
                let effect = if tables.is_materialized {
                    let call = Call { invocation, returned: None };
                    Effect::Call {
                        call,
                        writes: callable.writes && !is_read_only,
                        allows_dry_run: allows_dry_run || callable.allows_dry_run,
                    }
                } else {
                    Effect::None
                };
                (effect, planner.read(tables, &query, rendering.as_ref())?)
            }
            RelationalAction::Mutate(set, mutation) => {
                planner.mutation(set, &mutation, query, rendering.as_ref())?
            }
        };
        let is_list = matches!(effect, Effect::None)
            && explain.is_none()
            && bounds.at_most.is_none()
            && !bounds.is_exactly_one
            && !matches!(rendering, Some(Rendering::Aggregate(_)));
        if is_list {
            let kind = if shows_rows { Read::List } else { Read::ListHead };
            return Ok(Plan::Read { kind, read: Arc::new(read), count: Some(count) });
        }
        Ok(Plan::Statement(Box::new(StatementPlan {
            effect,
            read,
            shows_rows,
            count,
            bounds,
            explain,
        })))
    }
}

impl RelationalPlanner<'_> {
    /// Fails unless the definitions allow the operation on the set.
    fn open(&self, id: SetId, operation: Permission) -> Result<&Arc<EntitySet>> {
        let set = self.planner.catalog.get(id);
        if set.is_hidden {
            return Err(internal("A hidden set cannot be used."));
        }
        if set.is_suspended {
            return Err(Error::out_of_service(&format!("`{}`", set.name)));
        }
        check_open(set, operation)?;
        Ok(set)
    }

    fn result_of(&self, invocation: &Arc<Invocation>) -> Result<Tables> {
        if !self.catalog.functions.iter().any(|it| Arc::ptr_eq(&it.callable, &invocation.callable))
        {
            return Err(internal("The function is not in the caller's catalog."));
        }
        let mut tables = Tables::new(
            invocation.callable.rows().map_or_else(Arc::default, |rows| rows.set.clone()),
        );
        tables.call = Some(Arc::new(Call { invocation: invocation.clone(), returned: None }));
        Ok(tables)
    }

    fn read(
        &self,
        tables: Tables,
        query: &TableQuery,
        rendering: Option<&Rendering>,
    ) -> Result<ReadPlan> {
        let default = tables.root().paging.default_limit.filter(|_| self.limits_rows);
        let most_rows = self.planner.most_rows(tables.root());
        let limit = least(query.limit.or(default), most_rows.filter(|_| self.limits_rows));
        let rendering = rendering.unwrap_or(&Rendering::Json { strips_nulls: false });
        let mut selection = self.selection(tables, query, rendering, limit)?;
        if let Some(table) = &mut selection.projection.table {
            table.exact_up_to = most_rows;
            table.may_estimate =
                self.catalog.options.gives_estimates && !self.catalog.is_restricted();
        }
        selection.check_weight()?;
        Ok(ReadPlan {
            writes: selection.has_writing_reads(),
            selection,
            parent: None,
            keyset: None,
            with_version: false,
            is_by_key: false,
        })
    }
}

/// The SQL of a definition is written for a role that may run it, so for a set that has any, the grants count too.
fn check_open(set: &EntitySet, operation: Permission) -> Result<()> {
    if !set.allows(operation) || set.has_formulas() { set.require(operation) } else { Ok(()) }
}

fn least(one: Option<i64>, other: Option<i64>) -> Option<i64> {
    one.into_iter().chain(other).min()
}

fn internal(detail: &str) -> Error {
    Error::new(Code::Internal, detail)
}
