//! Some encodings have characters that UTF-8 lacks, such as the byte 0x81 in WIN1252. PostgreSQL fails a
//! whole query for one of them, and one odd comment must not stop the gateway.

use std::collections::HashMap;

use futures_util::future::join;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Error, Row, Transaction};

use crate::catalog::introspection::Introspection;
use crate::value::QualifiedName;

/// ASCII's control character SUB, which every encoding has. It stands in for each such character.
const SUBSTITUTE: char = '\x1a';
/// The server names one character at a time, so each costs a query.
const MAX_CHARACTERS: usize = 256;

type Parameters<'a> = &'a [(&'a (dyn ToSql + Sync), Type)];

/// Runs a query whose text may have such characters. The statement is unnamed, because behind a pooler
/// a name could be that of another client's statement.
pub async fn query(
    transaction: &Transaction<'_>,
    sql: &str,
    parameters: Parameters<'_>,
) -> Result<Vec<Row>, Error> {
    let savepoint = transaction.batch_execute("savepoint conversion");
    let (saved, mut outcome) = join(savepoint, transaction.query_typed(sql, parameters)).await;
    saved?;
    let mut characters = Vec::new();
    while let Some(character) = outcome.as_ref().err().and_then(refused_character)
        && characters.len() < MAX_CHARACTERS
        && !characters.contains(&character)
    {
        characters.push(character);
        transaction.batch_execute("rollback to conversion").await?;
        let nulls = format!("select own.* from (select) one left join ({sql}) own on false");
        let columns = transaction.query_typed_one(&nulls, parameters).await?;
        outcome =
            transaction.query_typed(&substituting(sql, &columns, &characters), parameters).await;
    }
    outcome
}

/// The character's bytes in hex. The message has them as `0x81 0x40`, in every language.
fn refused_character(error: &Error) -> Option<String> {
    let refusal =
        error.as_db_error().filter(|it| *it.code() == SqlState::UNTRANSLATABLE_CHARACTER)?;
    let bytes = refusal.message().split("0x").skip(1).filter_map(|rest| rest.get(..2));
    Some(bytes.filter(|hex| hex.bytes().all(|digit| digit.is_ascii_hexdigit())).collect())
}

fn substituting(sql: &str, columns: &Row, characters: &[String]) -> String {
    let arguments = format!(
        "pg_catalog.convert_from(pg_catalog.decode('{}', 'hex'), pg_catalog.getdatabaseencoding()), '{}'",
        characters.concat(),
        SUBSTITUTE.to_string().repeat(characters.len())
    );
    let item = |column: &tokio_postgres::Column| {
        let name = column.name();
        let translated = format!(r#"pg_catalog.translate("{name}"::pg_catalog.text, {arguments})"#);
        match *column.type_() {
            Type::TEXT => format!(r#"{translated} as "{name}""#),
            Type::TEXT_ARRAY => format!(r#"{translated}::pg_catalog.text[] as "{name}""#),
            _ => format!(r#""{name}""#),
        }
    };
    format!(
        "select {} from ({sql}) own",
        Vec::from_iter(columns.columns().iter().map(item)).join(", ")
    )
}

/// Takes out of `found` what has a substitute in it, and lists that in `found.unreadable`.
pub fn leave_out(found: &mut Introspection) {
    let Introspection { relations, columns, functions, types, unreadable, .. } = found;
    let mut report = Report(unreadable);
    relations.retain_mut(|relation| {
        let name = &relation.name;
        report.clear(&mut relation.description, || format!("the comment on `{name}`"));
        report.keeps(parts_of(name), || format!("the table or view `{name}`"))
    });
    let tables = HashMap::<u32, _>::from_iter(relations.iter().map(|it| (it.oid, &it.name)));
    columns.retain_mut(|column| {
        let Some(table) = tables.get(&column.relation) else { return false };
        let name = || format!("`{table}.{}`", column.name);
        report.clear(&mut column.description, || format!("the comment on {}", name()));
        if report
            .clear(&mut column.default_sql, || format!("the text of the default of {}", name()))
        {
            column.has_stable_default = false;
        }
        report.keeps([&column.name], || format!("the column {}", name()))
    });
    functions.retain_mut(|function| {
        let name = &function.name;
        report.clear(&mut function.description, || format!("the comment on the function `{name}`"));
        let parameters = function.parameters.iter().flat_map(|parameter| &parameter.name);
        report.keeps(parameters.chain(parts_of(name)), || format!("the function `{name}`"))
    });
    types.retain_mut(|row| {
        let name = format!("`{}.{}`", row.schema, row.name);
        row.labels
            .retain(|label| report.keeps([label], || format!("the label `{label}` of {name}")));
        let names = row.field_names.iter().chain([&row.schema, &row.name]);
        report.keeps(names, || format!("each column of the type {name}"))
    });
}

fn parts_of(name: &QualifiedName) -> [&String; 2] {
    [&name.schema, &name.name]
}

struct Report<'a>(&'a mut Vec<String>);

impl Report<'_> {
    /// Returns whether all of `texts` could be read. If not, `subject` is reported.
    fn keeps<'t>(
        &mut self,
        texts: impl IntoIterator<Item = &'t String>,
        subject: impl Fn() -> String,
    ) -> bool {
        let is_readable = texts.into_iter().all(|text| !text.contains(SUBSTITUTE));
        if !is_readable {
            self.0.push(subject().replace(SUBSTITUTE, "?"));
        }
        is_readable
    }

    /// Returns whether the text has been taken out.
    fn clear(&mut self, text: &mut Option<String>, subject: impl Fn() -> String) -> bool {
        text.take_if(|text| !self.keeps([&*text], subject)).is_some()
    }
}
