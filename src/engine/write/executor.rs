//! The state of one write, and the ways in which it runs statements.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::catalog::{Association, EntitySet};
use crate::catalog::{Catalog, Property};
use crate::database::Transaction;
use crate::engine::answer_buffer::AnswerBuffer;
use crate::engine::version::version_at;
use crate::error::Result;
use crate::format::bare_text;
use crate::plan::write::IndexSearch;
use crate::plan::write::{Stored, Target};
use crate::sql::Statement;
use crate::sql::write::Indexes;
use crate::sql::write::{self as sql, Output, RowId};
use crate::value::{Row, unexpected_type};

pub struct Executor<'a, 's> {
    pub transaction: &'a mut Transaction,
    pub catalog: &'a Catalog,
    pub shown: Option<&'a mut AnswerBuffer<'s>>,
    pub is_last_attempt: bool,
    /// The COMMIT comes next.
    pub is_last_write: bool,
    pub returned: Returned,
    /// The defaults that have been evaluated.
    pub defaults: Vec<(Arc<Property>, DefaultValue)>,
    /// The unique indexes that have been read.
    pub indexes: Vec<(Arc<IndexSearch>, Arc<Indexes>)>,
    /// The targets of to-ones that are compositions, as their owners give them up and take them.
    pub parts: Vec<Parts>,
    /// How many members the lists of the body have taken out.
    pub removed: u64,
}

/// `None` if the default is not known. The inner option is its literal, or null.
pub type DefaultValue = Option<Option<String>>;

/// The literals of a foreign key's columns.
pub type ForeignKeyValue = Vec<String>;

/// The targets of one to-one that is a composition.
pub struct Parts {
    pub owner: Arc<EntitySet>,
    pub association: Arc<Association>,
    pub released: BTreeSet<ForeignKeyValue>,
    pub taken: BTreeSet<ForeignKeyValue>,
}

/// The rows that are to be shown, in their order.
#[derive(Default)]
pub struct Returned {
    pub ids: Vec<RowId>,
    /// What RETURNING gave, unless the ids are sure to find the rows.
    pub rows: Vec<Row>,
    pub bytes: usize,
}

#[derive(Default)]
pub struct Written {
    pub count: u64,
    /// The keys of the entities of a body.
    pub stored: Stored,
    /// The version of the last entity that is shown, if it has a key.
    pub version: Option<String>,
}

impl<'a, 's> Executor<'a, 's> {
    pub fn new(transaction: &'a mut Transaction, catalog: &'a Catalog) -> Self {
        let (shown, returned, defaults, indexes, parts, removed, is_last_write) =
            Default::default();
        Self {
            transaction,
            catalog,
            shown,
            is_last_attempt: true,
            is_last_write,
            returned,
            defaults,
            indexes,
            parts,
            removed,
        }
    }

    /// The version of the target's first row, or `None` if it has no row.
    pub(super) async fn version(&mut self, target: &Target, locks: bool) -> Result<Option<String>> {
        self.transaction.query(&sql::version(target, locks)).await?;
        self.transaction.first_row().await?.map(|row| version_at(&row, 0)).transpose()
    }

    pub(super) fn output(&self) -> Output<'s> {
        Output {
            shown: self.shown.as_ref().map(|shown| &shown.selection.projection),
            ..Output::default()
        }
    }

    pub(super) async fn all_rows(&mut self, statement: &Statement) -> Result<Vec<Row>> {
        self.transaction.query(statement).await?;
        let mut rows = Vec::new();
        while let Some(row) = self.transaction.next_row().await? {
            rows.push(row);
        }
        Ok(rows)
    }
}

/// Which row of a batch a returned row is.
pub fn number(row: &Row) -> Result<usize> {
    row.get::<i64>(row.width() - 1)?.try_into().map_err(|_| unexpected_type())
}

/// Notes the stored values of a row, which are the cells of `returned` from `first` on.
pub fn absorb(stored: &mut Stored, row: usize, returned: &Row, first: usize) -> Result<()> {
    let cells = returned.cells()?;
    for index in 0..stored.properties.len() {
        let cell = *cells.get(first + index).ok_or_else(unexpected_type)?;
        let text = bare_text(cell, &stored.properties[index].value_type)?;
        stored.set(row, index, text.as_deref());
    }
    Ok(())
}

/// A table that inherits from the set's is outside its constraints.
pub fn ambiguous_key(set: &str) -> String {
    format!("Several entities of `{set}` have this key.")
}
