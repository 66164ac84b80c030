//! Makes a call that must be made just once, and keeps what it returns.

use crate::catalog::{Body, Rows};
use crate::database::Transaction;
use crate::error::{Error, Result};
use crate::plan::{Invocation, Returned};
use crate::sql;
use crate::value::unexpected_type;

/// What keeping one value takes beside its text.
const BYTES_PER_VALUE: usize = size_of::<Option<String>>();

/// The rows are kept, made into parameters, and put on the wire.
const COPIES: usize = 3;

pub struct Called {
    /// The rows that a query has changed.
    pub count: u64,
    pub returned: Option<Returned>,
}

pub async fn run(
    transaction: &mut Transaction,
    invocation: &Invocation,
    max_bytes: usize,
) -> Result<Called> {
    transaction.query(&sql::call(invocation)).await?;
    let returned = match (invocation.callable.rows(), &invocation.callable.body) {
        (None, _) => transaction.first_row().await.map(|_| None)?,
        (Some(rows), Body::Procedure(_)) => Some(binary(transaction, rows).await?),
        (Some(rows), _) => Some(printed(transaction, rows, max_bytes).await?),
    };
    Ok(Called { count: transaction.affected, returned })
}

async fn printed(transaction: &mut Transaction, rows: &Rows, max_bytes: usize) -> Result<Returned> {
    let (mut columns, mut bytes) = (vec![Vec::new(); rows.columns.len()], 0);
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

async fn binary(transaction: &mut Transaction, rows: &Rows) -> Result<Returned> {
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
