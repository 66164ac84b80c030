//! Finds the rows and the properties that made the database refuse a write. The transaction
//! has failed by then, so nothing that is tried here is ever stored.

use std::time::{Duration, Instant};

use super::constraint::{BrokenConstraint, broken_constraint};
use super::executor::Executor;
use crate::catalog::{Catalog, Visibility};
use crate::database::Transaction;
use crate::error::{Code, Error, Fault, Faults, Place, Remedy, Result, excerpt};
use crate::future::boxed;
use crate::plan::write::Batch;
use crate::sql::Statement;
use crate::sql::write as sql;
use crate::value::{Kind, Row, is_word_for_null};

/// How long to look for further faults after the first.
const SEARCH_TIME: Duration = Duration::from_secs(5);

/// The statement for some rows of a batch.
pub type Build<'a> = &'a (dyn Fn(&[usize]) -> Statement + Sync);

#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Row(&'a Batch, usize),
    Deleted { cascades: bool },
    Unknown,
}

/// For a failure that belongs to no one row, such as that of a COMMIT.
pub async fn explain(transaction: &mut Transaction, catalog: &Catalog, error: Error) -> Error {
    let faults = describe(transaction, catalog, &error, Subject::Unknown).await;
    listing(error, faults)
}

impl Executor<'_, '_> {
    pub async fn diagnose(&mut self, error: Error, subject: Subject<'_>) -> Error {
        if error.violation.is_none() || self.transaction.recover().await.is_err() {
            return error;
        }
        let faults = describe(self.transaction, self.catalog, &error, subject).await;
        match (subject, listing(error, faults)) {
            (Subject::Deleted { cascades: false }, error)
                if error.faults.iter().any(|fault| {
                    fault.code == Code::BrokenReference && fault.property.is_some()
                }) =>
            {
                error.remedy(Remedy::Cascade)
            }
            (_, error) => error,
        }
    }

    /// Runs the first of the chunks that are still to do.
    pub(super) async fn run_chunk(
        &mut self,
        batch: &Batch,
        pending: &[&[usize]],
        build: Build<'_>,
    ) -> Result<Vec<Row>> {
        if pending.len() > 1 || pending[0].len() > 1 {
            self.transaction.savepoint().await?;
        }
        match self.all_rows(&build(pending[0])).await {
            Err(error) => Err(boxed(|| self.diagnose_rows(error, batch, pending, build)).await),
            rows => rows,
        }
    }

    /// The first of `pending` has failed, and the others have not been tried.
    pub(super) async fn diagnose_rows(
        &mut self,
        error: Error,
        batch: &Batch,
        pending: &[&[usize]],
        build: Build<'_>,
    ) -> Error {
        if let [[row]] = pending {
            return self.diagnose(error, Subject::Row(batch, *row)).await;
        }
        if error.violation.is_none() {
            return error;
        }
        match self.bisect(batch, pending, build).await {
            Ok(faults) if faults.is_empty() => explain(self.transaction, self.catalog, error).await,
            faults => listing(error, faults),
        }
    }

    /// Rows that pass stay, since a later one may clash with them.
    async fn bisect(
        &mut self,
        batch: &Batch,
        pending: &[&[usize]],
        build: Build<'_>,
    ) -> Result<Vec<Fault>> {
        let (started, mut faults) = (Instant::now(), Vec::new());
        let mut stack: Vec<&[usize]> = pending.iter().rev().copied().collect();
        self.transaction.recover().await?;
        while started.elapsed() < SEARCH_TIME
            && faults.len() < Faults::MOST
            && let Some(rows) = stack.pop()
        {
            self.transaction.savepoint().await?;
            let Err(error) = self.all_rows(&build(rows)).await else { continue };
            if error.violation.is_none() {
                return if faults.is_empty() { Err(error) } else { Ok(faults) };
            }
            self.transaction.recover().await?;
            match *rows {
                [row] if error.code == Code::BrokenReference && refers_within(batch, row) => {}
                [row] => faults.extend(
                    describe(self.transaction, self.catalog, &error, Subject::Row(batch, row))
                        .await?,
                ),
                _ => stack.extend([&rows[rows.len() / 2..], &rows[..rows.len() / 2]]),
            }
        }
        Ok(faults)
    }
}

/// A row that refers to another row of its batch fails on its own, and yet may be sound among the others.
fn refers_within(batch: &Batch, row: usize) -> bool {
    batch.set.references_to_itself().any(|pair| {
        let wanted = batch.get(row, &pair.near);
        wanted.text().is_some() && batch.rows().any(|other| batch.get(other, &pair.far) == wanted)
    })
}

/// If the search itself failed, the first error is all that there is to tell.
fn listing(error: Error, found: Result<Vec<Fault>>) -> Error {
    let mut faults = Faults::default();
    faults.extend(found.unwrap_or_default());
    match faults.check() {
        Ok(()) => error,
        Err(listed) => listed.in_place_of(&error),
    }
}

async fn describe(
    transaction: &mut Transaction,
    catalog: &Catalog,
    error: &Error,
    subject: Subject<'_>,
) -> Result<Vec<Fault>> {
    let fault = |property: Option<&str>, detail: &str| match (subject, property) {
        (Subject::Row(batch, row), _) => batch.fault(
            error.code,
            row,
            property.filter(|name| batch.set.named_properties().any(|own| own.name == *name)),
            detail,
        ),
        (_, Some(property)) => Fault::new(error.code, Place::Whole, detail).of(property),
        (_, None) => Fault::new(error.code, Place::Whole, detail),
    };
    let written = if let Subject::Row(batch, _) = subject { Some(&*batch.set) } else { None };
    let mut faults = match (broken_constraint(transaction, catalog, error, written).await?, subject)
    {
        (
            Some(BrokenConstraint { association: Some(name), detail, .. }),
            Subject::Deleted { .. },
        ) => {
            vec![fault(Some(&name), &detail)]
        }
        (Some(BrokenConstraint { properties, detail, .. }), _) if properties.is_empty() => {
            vec![fault(None, &detail)]
        }
        (Some(BrokenConstraint { properties, detail, .. }), _) => {
            properties.iter().map(|name| fault(Some(name), &detail)).collect()
        }
        (None, Subject::Row(batch, row))
            if !matches!(error.code, Code::Rejected | Code::Forbidden) =>
        {
            refused_values(transaction, batch, row).await?
        }
        (None, _) => Vec::new(),
    };
    if let Subject::Row(batch, row) = subject
        && faults.is_empty()
        && error.code == Code::InvalidValue
    {
        // A geometry and what the database computes are only judged as they are stored.
        let given = batch.given(&[row]);
        let shapes =
            given.iter().map(|it| &it.0).filter(|it| matches!(it.value_type.kind, Kind::Geometry));
        for property in shapes.chain(batch.patches.iter().map(|it| &it.0)) {
            let (name, declared) = (&property.name, &property.declared_type);
            faults.push(fault(
                Some(name),
                &format!("The database may have refused the value of `{name}` ({declared})."),
            ));
        }
        let verb = if faults.len() + batch.assignments.len() == 1 { "does not" } else { "may not" };
        for property in batch.assignments.iter().map(|it| &it.property) {
            let (name, declared) = (&property.name, &property.declared_type);
            let detail = format!(
                "The value that is computed for `{name}` ({declared}) {verb} fit the column, and the gateway never rounds or truncates a value."
            );
            faults.push(fault(Some(name), &detail));
        }
    }
    if faults.is_empty() {
        faults.push(fault(None, &error.detail));
    }
    Ok(faults)
}

/// An error from a type's input, or from a domain, does not say which column it is about.
async fn refused_values(
    transaction: &mut Transaction,
    batch: &Batch,
    row: usize,
) -> Result<Vec<Fault>> {
    let mut faults = Vec::new();
    for (property, column) in batch.given(&[row]) {
        let Some(text) = column.get(row).text() else { continue };
        if property.visibility == Visibility::Hidden {
            continue;
        }
        match transaction.scalar::<i32>(&sql::probe(&property, text)).await {
            Err(error) if error.code == Code::InvalidValue => transaction.recover().await?,
            outcome => {
                outcome?;
                continue;
            }
        }
        let (name, declared) = (&property.name, &property.declared_type);
        let detail = format!(
            "`{name}` ({declared}) cannot hold `{}`: the database refuses it for that type or its domain.",
            excerpt(text)
        );
        let remedy = is_word_for_null(text).then(|| Remedy::NullText(text.to_owned()));
        faults.push(Fault { remedy, ..batch.fault(Code::InvalidValue, row, Some(name), detail) });
    }
    Ok(faults)
}
