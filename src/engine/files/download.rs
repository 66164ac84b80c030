//! A file is described and then read in one snapshot, so its size and its bytes agree.

use std::ops::Range;
use std::sync::Arc;

use super::require_store;
use crate::catalog::Property;
use crate::database::{Database, ExportPermit, Transaction};
use crate::engine::stream::RowWriter;
use crate::engine::{Chunks, Content, Prepared, Session, fingerprint};
use crate::error::{Code, Error, Result};
use crate::plan::{Plan, ReadPlan};
use crate::sql::store::CHUNK_BYTES;
use crate::sql::{Statement, download};
use crate::value::Row;

pub struct File {
    pub size: u64,
    /// The first bytes of the file.
    pub head: Vec<u8>,
    pub name: Option<String>,
    pub version: String,
}

impl Session {
    /// `entity` must read one entity. `choose` returns the range of bytes to read, and a value that
    /// is passed back with those bytes. `None` if the entity has no file in `property`.
    pub async fn download<T>(
        &self,
        entity: &Prepared,
        property: &Property,
        choose: impl Fn(&File) -> Result<(T, Range<u64>)>,
    ) -> Result<Option<(T, Content)>> {
        self.context.require_no_transaction()?;
        let Plan::Read { read, .. } = self.own_plan(entity)? else {
            return Err(Error::new(Code::Internal, "A download needs the plan of a read."));
        };
        self.context.notes.lock().add_read(read, false);
        let database = &self.context.database;
        let mut permit = None;
        loop {
            let Some(opened) = OpenFile::new(database, read, property).await? else {
                return Ok(None);
            };
            let (chosen, range) = choose(&opened.file)?;
            // A range of several chunks keeps its connection for as long as its client reads.
            let is_long = range.end - range.start > CHUNK_BYTES as u64;
            if !is_long {
                drop(permit);
                return Ok(Some((chosen, opened.read(range, None).await?)));
            }
            if let Some(permit) = permit.or_else(|| database.try_export_permit()) {
                return Ok(Some((chosen, opened.read(range, Some(permit)).await?)));
            }
            // No connection may be held while waiting for a permit, so the file is opened again.
            drop(opened);
            permit = Some(database.acquire_export_permit().await?);
        }
    }
}

struct OpenFile<'a> {
    file: File,
    /// `None` if the bytes are in the entity's own column, and not in the file store.
    stored_id: Option<String>,
    plan: &'a ReadPlan,
    property: &'a Property,
    transaction: Transaction,
}

impl<'a> OpenFile<'a> {
    async fn new(
        database: &Database,
        plan: &'a ReadPlan,
        property: &'a Property,
    ) -> Result<Option<Self>> {
        let mut transaction = database.begin_read().await?;
        let set = plan.selection.set();
        let mut stored_id = None;
        let description = if property.stored_file().is_some() {
            let row = first_row(&mut transaction, &download::identifier(plan, property)).await?;
            let Some(id) = row.get::<Option<String>>(0)? else { return Ok(None) };
            require_store(&mut transaction).await?;
            download::describe_stored(stored_id.insert(id))
        } else {
            let name = set.file_name_of(property).filter(|name| name.is_shown());
            download::describe_inline(plan, property, name.map(Arc::as_ref))
        };
        let row = first_row(&mut transaction, &description).await?;
        let Some(size) = row.get::<Option<i64>>(0)? else { return Ok(None) };
        let file = File {
            size: size.unsigned_abs(),
            head: row.get::<Option<_>>(1)?.unwrap_or_default(),
            name: row.get(2)?,
            version: fingerprint(row.get::<&str>(3)?.as_bytes()),
        };
        Ok(Some(Self { file, stored_id, plan, property, transaction }))
    }

    async fn read(mut self, range: Range<u64>, permit: Option<ExportPermit>) -> Result<Content> {
        if range.is_empty() {
            return Ok(Content::Whole(Default::default()));
        }
        let (statement, skipped) = match &self.stored_id {
            Some(id) => (download::read_stored(id, &range), range.start as usize % CHUNK_BYTES),
            None => (download::read_inline(self.plan, self.property, &range), 0),
        };
        self.transaction.query_last(&statement).await?;
        let mut writer = RangeWriter { skipped, left: range.end - range.start, last: Vec::new() };
        let mut bytes = Vec::new();
        if let Some(permit) = permit {
            let chunks = Chunks::new(bytes, self.transaction, permit, Box::new(writer));
            return Ok(Content::Streamed(Box::new(chunks)));
        }
        while let Some(row) = self.transaction.next_row().await? {
            writer.row(&row, &mut bytes)?;
        }
        writer.end(&mut bytes)?;
        Ok(Content::Whole(bytes.into()))
    }
}

/// Cuts a range out of the chunks that hold it.
struct RangeWriter {
    skipped: usize,
    left: u64,
    /// The final bytes are held back until the statement has ended, because the body is not polled
    /// after its last byte.
    last: Vec<u8>,
}

impl RowWriter for RangeWriter {
    fn row(&mut self, row: &Row, out: &mut Vec<u8>) -> Result<()> {
        let chunk = row.get::<Option<&[u8]>>(0)?;
        let skipped = std::mem::take(&mut self.skipped);
        let rest = chunk.and_then(|chunk| chunk.get(skipped..)).ok_or_else(incomplete_file)?;
        let wanted = &rest[..self.left.min(rest.len() as u64) as usize];
        self.left -= wanted.len() as u64;
        if self.left == 0 {
            self.last.extend_from_slice(wanted);
        } else {
            out.extend_from_slice(wanted);
        }
        Ok(())
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        out.append(&mut self.last);
        if self.left == 0 { Ok(()) } else { Err(incomplete_file()) }
    }
}

fn incomplete_file() -> Error {
    Error::new(Code::DatabaseFault, "The database has only part of the file.")
}

async fn first_row(transaction: &mut Transaction, statement: &Statement) -> Result<Row> {
    transaction.query(statement).await?;
    transaction.first_row().await?.ok_or_else(Error::no_entity)
}
