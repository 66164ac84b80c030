//! Runs a function or a query that must run only once, and buffers the rows that it returns.

use std::sync::Arc;

use tokio_postgres::types::Type;

use super::Outcome;
use super::work::Work;
use super::write::{Executor, Subject};
use crate::catalog::{Body, Callable, Rows};
use crate::database::Transaction;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::operation::Invocation;
use crate::plan::write::Conditions;
use crate::plan::{Call, CallPlan, Returned, Source};
use crate::sql;
use crate::value::unexpected_type;

/// The memory that a buffered value takes, besides its text.
const BYTES_PER_VALUE: usize = size_of::<Option<String>>();

/// Returned rows are in memory three times: buffered, as parameters, and in the send buffer.
const COPIES: usize = 3;

pub(super) struct CallResult {
    /// How many rows a query has changed.
    count: u64,
    pub returned: Option<Returned>,
}

impl Work {
    pub async fn call(
        &mut self,
        plan: &CallPlan,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        let CallResult { count, returned } = self.make_call(&plan.invocation).await?;
        Conditions { max_affected: plan.invocation.max_affected, ..Conditions::default() }
            .check_count(count)?;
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
        if !allows_dry_run && self.context.database.is_dry_run() {
            return Err(no_dry_run(name));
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

/// With a rollback, a caller could keep the result of a call and undo its side effects, such as a charge for it.
pub(super) fn no_dry_run(name: &str) -> Error {
    Error::new(Code::InvalidParameter, format!("`{name}` may write, and cannot be rolled back on request."))
  .hint("Whoever runs the gateway can allow a rollback with `dry_run = true` in the call's definition.")
}

pub(super) async fn execute(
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
        (Some(rows), body) => Some(
            read_text_rows(transaction, rows, matches!(body, Body::Query(_)), max_bytes).await?,
        ),
    };
    Ok(CallResult { count: transaction.affected, returned })
}

/// The rows of a query have the types of its columns, although they come as text. Those of a function
/// have been cast to text.
async fn read_text_rows(
    transaction: &mut Transaction,
    rows: &Rows,
    has_own_types: bool,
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
        if row.width() != columns.len() {
            return Err(unexpected_type());
        }
        for (texts, column) in columns.iter_mut().zip(&rows.columns) {
            let bytes = next_cell()?.of_type(if has_own_types {
                column.value_type.oid
            } else {
                Type::TEXT.oid()
            })?;
            texts.push(bytes.map(|bytes| String::from_utf8_lossy(bytes).into_owned()));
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
