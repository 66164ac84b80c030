//! An upload is one transaction, so whatever ends it early leaves nothing behind.

use uuid::Uuid;

use super::{require_store, uploader};
use crate::catalog::{EntitySet, FileField, Property};
use crate::database::{ExportPermit, Transaction, contention};
use crate::engine::work::Isolation;
use crate::engine::{Outcome, Prepared, Session};
use crate::error::Result;
use crate::sql::Statement;
use crate::sql::store::{self, CHUNK_BYTES};

pub struct Upload<'a> {
    session: &'a Session,
    field: &'a FileField,
    id: Uuid,
    /// Begun when the first chunk is full, so that a short file never keeps a connection waiting.
    transaction: Option<Transaction>,
    permit: Option<ExportPermit>,
    chunk: Vec<u8>,
    stored_chunks: u64,
}

impl Session {
    /// Checks that a file can be stored, before the client has sent it.
    pub async fn begin_upload<'a>(
        &'a self,
        set: &EntitySet,
        property: &'a Property,
    ) -> Result<Upload<'a>> {
        let context = &*self.context;
        context.require_writes()?;
        context.require_no_transaction()?;
        let field = set.uploadable(property)?;
        let mut transaction = context.database.begin_read_on_primary().await?;
        require_store(&mut transaction).await?;
        transaction.scalar::<bool>(&store::admit()).await?;
        Ok(Upload {
            session: self,
            field,
            id: Uuid::new_v4(),
            transaction: None,
            permit: None,
            chunk: Vec::new(),
            stored_chunks: 0,
        })
    }
}

impl Upload<'_> {
    pub fn size(&self) -> u64 {
        self.stored_chunks * CHUNK_BYTES as u64 + self.chunk.len() as u64
    }

    pub async fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.chunk.len() == CHUNK_BYTES {
                if self.permit.is_none() {
                    self.permit =
                        Some(self.session.context.database.acquire_export_permit().await?);
                }
                self.store_chunk().await?;
            }
            let (fitting, rest) = bytes.split_at(bytes.len().min(CHUNK_BYTES - self.chunk.len()));
            self.chunk.extend_from_slice(fitting);
            bytes = rest;
        }
        Ok(())
    }

    pub fn id(&self) -> Uuid {
        self.id
    }

    /// Stores the file, for a later write to link.
    pub async fn finish(mut self, name: Option<&str>) -> Result<()> {
        let transaction = self.add_file(name).await?;
        self.session.context.commit(transaction).await
    }

    /// Stores the file and runs the write that links it, so that both are committed or neither is.
    pub async fn finish_with(mut self, name: Option<&str>, write: &Prepared) -> Result<Outcome> {
        let plan = self.session.own_plan(write)?;
        let mut work = self.session.work(Isolation::Write).continuing(self.add_file(name).await?);
        let outcome = work.run(plan, &mut None).await;
        work.conclude(outcome).await.unwrap_or_else(|| Err(contention()))
    }

    async fn add_file(&mut self, name: Option<&str>) -> Result<Transaction> {
        let size = self.size();
        let uploader = uploader(self.session.context.database.identity());
        if !self.chunk.is_empty() {
            self.store_chunk().await?;
        }
        let lifetime = self.session.context.options.write.file_lifetime;
        let statement = store::add_file(self.id, self.field, name, size, &uploader, lifetime);
        self.run(&statement).await
    }

    async fn store_chunk(&mut self) -> Result<()> {
        let statement = store::add_chunk(self.id, self.stored_chunks, &self.chunk);
        self.transaction = Some(self.run(&statement).await?);
        self.stored_chunks += 1;
        self.chunk.clear();
        Ok(())
    }

    async fn run(&mut self, statement: &Statement) -> Result<Transaction> {
        let mut transaction = match self.transaction.take() {
            Some(begun) => begun,
            None => self.session.context.begin_write().await?,
        };
        transaction.query(statement).await?;
        transaction.first_row().await?;
        Ok(transaction)
    }
}
