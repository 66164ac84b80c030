//! Calls of functions, and `case` and `cast`, which look like them. A word is a function only before a bracket.

use super::{Parser, Tree};
use crate::error::{Code, Result, excerpt};
use crate::operation::{CastType, Expression, Function, Metric, Pattern};

/// PostgreSQL's functions take at most 100 arguments, and `case` gets the same limit.
const MAX_ARGUMENTS: usize = 100;

/// Each function, with the fewest and the most arguments that it takes.
const FUNCTIONS: &[(&str, Function, usize, usize)] = &[
    ("contains", Function::Contains, 2, 2),
    ("startswith", Function::StartsWith, 2, 2),
    ("endswith", Function::EndsWith, 2, 2),
    ("indexof", Function::IndexOf, 2, 2),
    ("substring", Function::Substring, 2, 3),
    ("concat", Function::Concat, 2, 2),
    ("tolower", Function::ToLower, 1, 1),
    ("toupper", Function::ToUpper, 1, 1),
    ("trim", Function::Trim, 1, 1),
    ("length", Function::Length, 1, 1),
    ("year", Function::Year, 1, 1),
    ("month", Function::Month, 1, 1),
    ("day", Function::Day, 1, 1),
    ("hour", Function::Hour, 1, 1),
    ("minute", Function::Minute, 1, 1),
    ("second", Function::Second, 1, 1),
    ("date", Function::Date, 1, 1),
    ("now", Function::Now, 0, 0),
    ("round", Function::Round, 1, 2),
    ("floor", Function::Floor, 1, 1),
    ("ceiling", Function::Ceiling, 1, 1),
    ("coalesce", Function::Coalesce, 2, MAX_ARGUMENTS),
    ("datetrunc", Function::DateTrunc, 2, 3),
    ("like", Function::Pattern(Pattern::Like), 2, 2),
    ("ilike", Function::Pattern(Pattern::ILike), 2, 2),
    ("matchespattern", Function::Pattern(Pattern::Regex), 2, 2),
    ("similar", Function::Similar, 2, 2),
    ("similarity", Function::Similarity, 2, 2),
    ("hassubset", Function::HasSubset, 2, 2),
    ("overlaps", Function::Overlaps, 2, 2),
    ("haskey", Function::HasKey, 2, 2),
    ("lower", Function::LowerBound, 1, 1),
    ("upper", Function::UpperBound, 1, 1),
    ("search.score", Function::SearchScore, 0, 0),
    ("geo.distance", Function::GeoDistance, 2, 2),
    ("geo.intersects", Function::GeoIntersects, 2, 2),
    ("vector.l2", Function::VectorDistance(Metric::L2), 2, 2),
    ("vector.cosine", Function::VectorDistance(Metric::Cosine), 2, 2),
    ("vector.inner", Function::VectorDistance(Metric::InnerProduct), 2, 2),
];

/// Each type with its names in PostgreSQL, and then in OData, where they may follow `Edm.`.
const TYPES: &[(CastType, &[&str])] = &[
    (CastType::Text, &["text", "varchar", "string"]),
    (CastType::Boolean, &["boolean", "bool"]),
    (CastType::SmallInt, &["smallint", "int2", "int16"]),
    (CastType::Integer, &["integer", "int", "int4", "int32"]),
    (CastType::BigInt, &["bigint", "int8", "int64"]),
    (CastType::Numeric, &["numeric", "decimal"]),
    (CastType::Real, &["real", "float4", "single"]),
    (CastType::Double, &["double", "float8", "float"]),
    (CastType::Date, &["date"]),
    (CastType::Time, &["time", "timeofday"]),
    (CastType::Timestamp, &["timestamp"]),
    (CastType::TimestampTz, &["timestamptz", "datetimeoffset"]),
    (CastType::Interval, &["interval", "duration"]),
    (CastType::Uuid, &["uuid", "guid"]),
];

impl Parser<'_, '_> {
    /// `name` is the next word in lower case.
    pub(super) fn call(&mut self, name: &str) -> Result<Tree> {
        let function = FUNCTIONS.iter().find(|(known, ..)| *known == name);
        if function.is_none() && !["case", "cast"].contains(&name) {
            let error = self
                .scanner
                .error(Code::BadSyntax, &format!("there is no function `{}`", excerpt(name)));
            return Err(error.suggest(
                name,
                FUNCTIONS.iter().map(|&(known, ..)| known).chain(["case", "cast"]),
            ));
        }
        self.scanner.take(name.len());
        self.scanner.expect("(")?;
        let Tree { expression, height } = match function {
            Some(function) => self.arguments(function)?,
            None if name == "case" => self.case()?,
            None => self.cast()?,
        };
        self.scanner.expect(")")?;
        self.node(height, expression)
    }

    /// This method and the next two give the height of the tallest argument.
    fn arguments(
        &mut self,
        &(name, function, fewest, most): &(&str, Function, usize, usize),
    ) -> Result<Tree> {
        let mut arguments = Vec::new();
        let mut height = 0;
        while arguments.len() < most && (arguments.is_empty() || self.scanner.eat(",")) {
            let argument = self.enclosed(false)?;
            height = height.max(argument.height);
            arguments.push(argument.expression);
        }
        if arguments.len() < fewest {
            return Err(self
                .scanner
                .expected(&format!("a comma and another argument of `{name}`")));
        }
        Ok(Tree { expression: Expression::Call(function, arguments), height })
    }

    fn case(&mut self) -> Result<Tree> {
        let mut pairs = Vec::new();
        let mut height = 0;
        while pairs.len() < MAX_ARGUMENTS && (pairs.is_empty() || self.scanner.eat(",")) {
            let condition = self.enclosed(true)?;
            if !self.scanner.eat(":") {
                return Err(self
                    .scanner
                    .expected("a colon and a value, as in case(stock eq 0:'out',true:'in')"));
            }
            let value = self.enclosed(false)?;
            height = height.max(condition.height).max(value.height);
            pairs.push([condition.expression, value.expression]);
        }
        Ok(Tree { expression: Expression::Case(pairs), height })
    }

    fn cast(&mut self) -> Result<Tree> {
        let Tree { expression, height } = self.enclosed(false)?;
        self.scanner.expect(",")?;
        let start = self.scanner.clone();
        let name = if self.scanner.eat("'") {
            self.scanner.quoted('\'')?
        } else {
            self.scanner.until(&[')']).to_owned()
        };
        let name = name.to_ascii_lowercase();
        let name = name.trim_start_matches("edm.").trim_end_matches(" precision");
        match TYPES.iter().find(|(_, names)| names.contains(&name)) {
            Some(&(to, _)) => {
                Ok(Tree { expression: Expression::Cast(expression.into(), to), height })
            }
            None => {
                let names = Vec::from_iter(TYPES.iter().map(|(_, names)| names[0]));
                Err(start.expected(&format!("one of the types `{}`", names.join("`, `"))))
            }
        }
    }
}
