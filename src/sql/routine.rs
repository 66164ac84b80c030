//! The SQL of each routine. `?0` stands for the first argument, `?*` for all, `?s` for the
//! schema of an extension, and `??` for a question mark.

use crate::operation::{Function, Metric, Operator, Pattern};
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
        Routine::ArrayOverlaps => "?0 OPERATOR(pg_catalog.&&) ?1",
        Routine::Fallible => "?0",
        Routine::Unplanned => "(SELECT ?0)",
        // The planner evaluates the second operand of AND at once, and then drops it.
        Routine::MatchesCheckedRegex => {
            "(?0 OPERATOR(?s.~) ?1 AND ('' OPERATOR(pg_catalog.~) ?2) IS NOT NULL)"
        }
        // Any other text would be read by the session's `DateStyle` and `TimeZone`, so it is made to fail.
        Routine::ParseInstant => {
            "(?0 || CASE WHEN ?0 ~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}$' THEN 'T00:00Z' \
             WHEN ?0 ~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]+:[0-9:.]+$' THEN 'Z' \
             WHEN ?0 ~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]+:[0-9:.]+ *(Z|[+-][0-9:]+)$' THEN '' \
             ELSE ' is not ISO' END)::pg_catalog.timestamptz"
        }
        Routine::IsoText => "(pg_catalog.to_jsonb(?0) #>> '{}')",
        Routine::IsoTextInUtc => {
            "pg_catalog.regexp_replace(pg_catalog.to_jsonb(?0) #>> '{}', '[0-9]$', E'\\\\&Z')"
        }
        Routine::AsGeometry => "?0::?s.geometry",
        Routine::AsGeography => "?0::?s.geography",
        Routine::FromGeoJson => "?s.st_geomfromgeojson(?0)",
        Routine::InDegrees => {
            "CASE ?s.st_srid(?0) WHEN 0 THEN ?0::?s.geometry ELSE ?s.st_transform(?0::?s.geometry, 4326) END"
        }
        Routine::SphereDistance => "?s.st_distance(?0, ?1, FALSE)",
        Routine::Within => "?s.st_dwithin(?*)",
        Routine::WithinOnSphere => "?s.st_dwithin(?*, FALSE)",
        Routine::NearestShape | Routine::NearestVector(Metric::L2) => "(?0 OPERATOR(?s.<->) ?1)",
        Routine::NearestVector(Metric::Cosine) => "(?0 OPERATOR(?s.<=>) ?1)",
        Routine::NearestVector(Metric::InnerProduct) => "(?0 OPERATOR(?s.<#>) ?1)",
        Routine::JsonStep { is_path: false, is_text: false } => "(?0 -> ?1)",
        Routine::JsonStep { is_path: false, is_text: true } => "(?0 ->> ?1)",
        Routine::JsonStep { is_path: true, is_text: false } => "(?0 #> ?1)",
        Routine::JsonStep { is_path: true, is_text: true } => "(?0 #>> ?1)",
        Routine::JsonUnquoted => "(?0 #>> '{}')",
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
        Routine::ToTsquery => "pg_catalog.to_tsquery(?*)",
        Routine::TsRewrite => "pg_catalog.ts_rewrite(?*)",
        Routine::Matches => "?0 @@ ?1",
    }
}

/// Whether an index can serve the routine, and no value makes it fail.
pub fn never_fails(routine: Routine) -> bool {
    use Function as F;
    matches!(
        routine,
        Routine::Function(
            F::ToLower
                | F::ToUpper
                | F::Pattern(_)
                | F::Similar
                | F::HasSubset
                | F::Overlaps
                | F::HasKey
                | F::LowerBound
                | F::UpperBound
                | F::SearchScore
        ) | Routine::ArrayContains
            | Routine::ArrayOverlaps
            | Routine::DefaultCollation
            | Routine::JsonStep { .. }
            | Routine::Matches
            | Routine::MatchesCheckedRegex
    )
}

/// Whether PostgreSQL interprets a value for the routine, as a pattern, a zone, a shape or another type.
pub fn interprets(routine: Routine) -> bool {
    matches!(
        routine,
        Routine::Function(Function::DateTrunc | Function::VectorDistance(_))
            | Routine::Fallible
            | Routine::MatchesCheckedRegex
            | Routine::AsGeometry
            | Routine::AsGeography
            | Routine::NearestVector(_)
    )
}

/// Whether the planner must see the routine's parameters, to match an index or to check them before any row.
pub fn needs_custom_plan(routine: Routine) -> bool {
    matches!(
        routine,
        Routine::Function(Function::Pattern(_))
            | Routine::MatchesCheckedRegex
            | Routine::JsonStep { .. }
            | Routine::AsGeometry
            | Routine::AsGeography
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
        Function::Coalesce => "COALESCE(?*)",
        Function::DateTrunc => "pg_catalog.date_trunc(?*)",
        Function::Pattern(Pattern::Like) => "(?0 OPERATOR(?s.~~) ?1)",
        Function::Pattern(Pattern::ILike) => "(?0 OPERATOR(?s.~~*) ?1)",
        Function::Pattern(Pattern::Regex) => "(?0 OPERATOR(?s.~) ?1)",
        Function::Similar => "(?0 OPERATOR(?s.%) ?1)",
        Function::Similarity => "?s.similarity(?*)",
        Function::HasSubset => "(?0 OPERATOR(?s.@>) ?1)",
        Function::Overlaps => "(?0 OPERATOR(?s.&&) ?1)",
        Function::HasKey => "(?0 OPERATOR(?s.??) ?1)",
        Function::LowerBound => "pg_catalog.lower(?0)",
        Function::UpperBound => "pg_catalog.upper(?0)",
        Function::SearchScore => "pg_catalog.ts_rank(?*)",
        Function::GeoDistance => "?s.st_distance(?*)",
        Function::GeoIntersects => "?s.st_intersects(?*)",
        // The addition keeps a sort from using an index, which would miss rows.
        Function::VectorDistance(Metric::L2) => "((?0 OPERATOR(?s.<->) ?1) + 0)",
        Function::VectorDistance(Metric::Cosine) => "((?0 OPERATOR(?s.<=>) ?1) + 0)",
        Function::VectorDistance(Metric::InnerProduct) => "((?0 OPERATOR(?s.<#>) ?1) + 0)",
    }
}
