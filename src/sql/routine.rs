//! The SQL of each routine. `?0` stands for the first argument, and `?*` for all.

use crate::operation::{Function, Operator};
use crate::plan::Routine;

pub fn template(routine: Routine, arguments: usize) -> &'static str {
    match routine {
        Routine::Function(function) => of_function(function, arguments),
        Routine::Arithmetic(Operator::Add) => "(?0 + ?1)",
        Routine::Arithmetic(Operator::Subtract) => "(?0 - ?1)",
        Routine::Arithmetic(Operator::Multiply) => "(?0 * ?1)",
        Routine::Arithmetic(Operator::Divide | Operator::DivideExactly) => "(?0 / ?1)",
        Routine::Arithmetic(Operator::Remainder) => "(?0 % ?1)",
        Routine::Negate => "(- ?0)",
        Routine::InUtc => "(?0 AT TIME ZONE 'UTC')",
        Routine::Cardinality => "pg_catalog.cardinality(?0)",
        Routine::ArrayContains => "?0 OPERATOR(pg_catalog.@>) ?1",
        Routine::DefaultCollation => "(?0 COLLATE pg_catalog.\"default\")",
        Routine::Printed | Routine::GeoJson => "?0::pg_catalog.text",
        Routine::JsonMember => "NULLIF(?0 #> ?1, 'null')",
        Routine::JsonNumber => {
            "CASE pg_catalog.jsonb_typeof(?0) WHEN 'number' THEN ?0::pg_catalog.numeric END"
        }
        Routine::JsonText => "CASE pg_catalog.jsonb_typeof(?0) WHEN 'string' THEN ?0 #>> '{}' END",
        Routine::JsonBoolean => {
            "CASE pg_catalog.jsonb_typeof(?0) WHEN 'boolean' THEN ?0::pg_catalog.bool END"
        }
        Routine::JsonLength => {
            "CASE pg_catalog.jsonb_typeof(?0) WHEN 'array' THEN pg_catalog.jsonb_array_length(?0) END"
        }
        Routine::JsonSize => {
            "CASE pg_catalog.jsonb_typeof(?0) WHEN 'array' THEN pg_catalog.jsonb_array_length(?0) \
             WHEN 'string' THEN pg_catalog.length(?0 #>> '{}') END"
        }
        Routine::JsonTypeof => "pg_catalog.jsonb_typeof(?0)",
        Routine::JsonStripNulls => "pg_catalog.jsonb_strip_nulls(?0)",
        Routine::ConcatWithSpaces => "pg_catalog.concat_ws(' ', ?*)",
        Routine::ToTsvector => "pg_catalog.to_tsvector(?0)",
        Routine::WebsearchToTsquery => "pg_catalog.websearch_to_tsquery(?*)",
        Routine::Matches => "?0 @@ ?1",
    }
}

/// Whether an index can serve the routine, and no value makes it fail.
pub fn never_fails(routine: Routine) -> bool {
    matches!(
        routine,
        Routine::Function(Function::ToLower | Function::ToUpper)
            | Routine::ArrayContains
            | Routine::DefaultCollation
            | Routine::JsonMember
            | Routine::Matches
    )
}

/// OData counts characters from 0.
fn of_function(function: Function, arguments: usize) -> &'static str {
    match function {
        Function::Contains => "(pg_catalog.strpos(?0, ?1) > 0)",
        Function::StartsWith => "pg_catalog.starts_with(?0, ?1)",
        Function::EndsWith => {
            "pg_catalog.starts_with(pg_catalog.reverse(?0), pg_catalog.reverse(?1))"
        }
        Function::IndexOf => "(pg_catalog.strpos(?0, ?1) - 1)",
        Function::Substring if arguments == 2 => "pg_catalog.substr(?0, ?1 + 1)",
        Function::Substring => "pg_catalog.substr(?0, ?1 + 1, ?2)",
        Function::Concat => "(?0 || ?1)",
        Function::ToLower => "pg_catalog.lower(?0)",
        Function::ToUpper => "pg_catalog.upper(?0)",
        Function::Trim => "pg_catalog.btrim(?0, E' \\t\\n\\r')",
        Function::Length => "pg_catalog.length(?0)",
        // Adding 4,800 years, or twelve calendar cycles, moves every date out of BC. The result
        // then has a year 0, as ISO years do.
        Function::Year => {
            "NULLIF(NULLIF(EXTRACT(YEAR FROM ?0 + interval 'P4800Y') - 4800, 'Infinity'), \
             '-Infinity')::pg_catalog.int4"
        }
        Function::Month => "EXTRACT(MONTH FROM ?0)::pg_catalog.int4",
        Function::Day => "EXTRACT(DAY FROM ?0)::pg_catalog.int4",
        Function::Hour => "EXTRACT(HOUR FROM ?0)::pg_catalog.int4",
        Function::Minute => "EXTRACT(MINUTE FROM ?0)::pg_catalog.int4",
        Function::Second => "pg_catalog.floor(EXTRACT(SECOND FROM ?0))::pg_catalog.int4",
        Function::Date => "?0::pg_catalog.date",
        Function::Now => "pg_catalog.now()",
        Function::Round if arguments == 2 => "pg_catalog.round(?0, ?1)",
        Function::Round => "pg_catalog.round(?0)",
        Function::Floor => "pg_catalog.floor(?0)",
        Function::Ceiling => "pg_catalog.ceil(?0)",
    }
}
