//! PostgreSQL values to and from the wire. Nothing here depends on a server setting.

mod builtin;
mod calendar;
mod capacity;
mod comparison;
mod decode;
mod interval;
pub mod json_text;
mod parse;
mod sink;
mod standard;
mod types;

pub use builtin::kind_of_builtin;
pub use capacity::Capacity;
pub use comparison::Comparison;
pub use decode::{
    Cell, Elements, Fields, Row, content, decode, decode_bytes, decode_timestamptz_as_json,
    unexpected_type, utf8, write_integer,
};
pub use parse::{
    array_literal, converts_to_utc, in_utc, is_word_for_null, nullable_array_literal, parse,
    parse_geojson, parse_json,
};
pub use sink::{Label, MemberName, Sink, Token};
pub use standard::standard_type;
pub use types::{Bounds, Field, Kind, Operators, QualifiedName, Transfer, Type};
