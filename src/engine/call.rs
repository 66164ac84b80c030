//! Runs a function or a query that must run only once, and buffers the rows that it returns.

use std::sync::Arc;

use super::Outcome;
use super::work::Work;
use super::write::{Executor, Subject};
use crate::catalog::{Body, Callable, Rows};
use crate::database::Transaction;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::operation::Invocation;
use crate::plan::{Call, CallPlan, Returned, Source};
use crate::sql;
use crate::value::unexpected_type;

/// The memory that a buffered value takes, besides its text.
const BYTES_PER_VALUE: usize = size_of::<Option<String>>();

/// Returned rows are in memory three times: buffered, as parameters, and in the send buffer.
const COPIES: usize = 3;

struct CallResult {
    /// How many rows a query has changed.
    count: u64,
    returned: Option<Returned>,
}

impl Work {
    pub async fn call(
        &mut self,
        plan: &CallPlan,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        let CallResult { count, returned } = self.make_call(&plan.invocation).await?;
        plan.conditions.check_count(count)?;
        let Some((kind, later)) = &plan.result else {
            return Ok(Outcome { count: Some(count.cast_signed()), ..Outcome::default() });
        };
        let source =
            Source::returned(&later.set, Call { invocation: plan.invocation.clone(), returned });
        let read = self.context.planner(&self.catalog).read_later(later, source, *kind)?;
        self.read(*kind, &Arc::new(read), later.query.count, encoder).await
    }

    async fn make_call(&mut self, invocation: &Invocation) -> Result<CallResult> {
        let Callable { name, writes, allows_dry_run, .. } = &*invocation.callable;
        let max_bytes = self.context.options.write.max_answer_bytes;
        if !writes {
            return execute(self.for_reading(&mut None).await?, invocation, max_bytes).await;
        }
        // With a rollback, a caller could keep the result and undo its side effects, such as a
        // charge for it.
        if !allows_dry_run && self.context.database.is_dry_run() {
            let detail = format!("`{name}` may write, and cannot be rolled back on request.");
            return Err(Error::new(Code::InvalidParameter, detail)
                .hint("Whoever runs the gateway can allow a rollback with `dry_run = true` in the call's definition."));
        }
        let catalog = self.catalog.clone();
        let transaction = self.for_writing().await?;
        match execute(transaction, invocation, max_bytes).await {
            Err(error) => {
                Err(Executor::new(transaction, &catalog).diagnose(error, Subject::Unknown).await)
            }
            called => called,
        }
    }
}

async fn execute(
    transaction: &mut Transaction,
    invocation: &Invocation,
    max_bytes: usize,
) -> Result<CallResult> {
    transaction.query(&sql::call(invocation)).await?;
    let returned = match (invocation.callable.rows(), &invocation.callable.body) {
        (None, _) => {
            transaction.first_row().await?;
            None
        }
        (Some(rows), Body::Procedure(_)) => Some(read_binary_row(transaction, rows).await?),
        (Some(rows), _) => Some(read_text_rows(transaction, rows, max_bytes).await?),
    };
    Ok(CallResult { count: transaction.affected, returned })
}

async fn read_text_rows(
    transaction: &mut Transaction,
    rows: &Rows,
    max_bytes: usize,
) -> Result<Returned> {
    let mut columns = vec![Vec::new(); rows.columns.len()];
    let mut bytes = 0;
    let mut charge = transaction.charge();
    while let Some(row) = transaction.next_row().await? {
        bytes += row.size_bytes() + BYTES_PER_VALUE * columns.len();
        if bytes > max_bytes {
            return Err(Error::answer_too_long(max_bytes));
        }
        charge.resize(bytes * COPIES)?;
        let mut next_cell = row.cursor();
        for column in &mut columns {
            column.push(next_cell()?.read()?);
        }
    }
    charge.keep();
    Ok(Returned::Printed(columns))
}

async fn read_binary_row(transaction: &mut Transaction, rows: &Rows) -> Result<Returned> {
    let row = transaction
        .first_row()
        .await?
        .filter(|row| row.width() == rows.columns.len())
        .ok_or_else(unexpected_type)?;
    let mut values = Vec::new();
    for (index, column) in rows.columns.iter().enumerate() {
        values.push(row.cell(index)?.of_type(column.value_type.oid)?.map(<[u8]>::to_vec));
    }
    Ok(Returned::Binary(values))
}
