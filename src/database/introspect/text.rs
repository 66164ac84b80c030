//! A SQL_ASCII database can hold any bytes, and one odd comment must not stop the gateway.

use tokio_postgres::types::{FromSql, Type};
use tokio_postgres::{Error, Row};

pub fn text(row: &Row, column: &str) -> Result<Option<String>, Error> {
    Ok(row.try_get::<_, Option<Lossy>>(column)?.map(|lossy| lossy.0))
}

pub fn texts(row: &Row, column: &str) -> Result<Vec<String>, Error> {
    Ok(row.try_get::<_, Vec<Lossy>>(column)?.into_iter().map(|lossy| lossy.0).collect())
}

/// Whether a name could be written in SQL again.
pub fn is_valid_utf8(name: &str) -> bool {
    !name.contains(char::REPLACEMENT_CHARACTER)
}

struct Lossy(String);

impl FromSql<'_> for Lossy {
    fn from_sql(_: &Type, bytes: &[u8]) -> Result<Self, Box<dyn std::error::Error + Sync + Send>> {
        Ok(Self(String::from_utf8_lossy(bytes).into_owned()))
    }

    fn accepts(of_type: &Type) -> bool {
        *of_type == Type::TEXT
    }
}
