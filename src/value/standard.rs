//! The built-in types by the names that SQL has for them.

use tokio_postgres::types::Type as Pg;

/// `name` is in lower case, with single spaces.
pub fn standard_type(name: &str) -> Option<Pg> {
    Some(match name {
        "bool" | "boolean" => Pg::BOOL,
        "smallint" | "int2" => Pg::INT2,
        "int" | "integer" | "int4" => Pg::INT4,
        "bigint" | "int8" => Pg::INT8,
        "real" | "float4" => Pg::FLOAT4,
        "float" | "double precision" | "float8" => Pg::FLOAT8,
        "numeric" | "decimal" | "dec" => Pg::NUMERIC,
        "money" => Pg::MONEY,
        "text" => Pg::TEXT,
        "varchar" | "character varying" | "char varying" => Pg::VARCHAR,
        "char" | "character" | "bpchar" => Pg::BPCHAR,
        "bytea" => Pg::BYTEA,
        "uuid" => Pg::UUID,
        "date" => Pg::DATE,
        "time" | "time without time zone" => Pg::TIME,
        "timetz" | "time with time zone" => Pg::TIMETZ,
        "timestamp" | "timestamp without time zone" => Pg::TIMESTAMP,
        "timestamptz" | "timestamp with time zone" => Pg::TIMESTAMPTZ,
        "interval" => Pg::INTERVAL,
        "json" => Pg::JSON,
        "jsonb" => Pg::JSONB,
        "xml" => Pg::XML,
        "inet" => Pg::INET,
        "varbit" | "bit varying" => Pg::VARBIT,
        _ => return None,
    })
}
