//! The one table of built-in types that have a decoder, and the constructors of [`Type`],
//! which consult it.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use tokio_postgres::types::Type as Pg;

use super::{Kind, Operators, QualifiedName, Transfer, Type};

/// Each type whose binary form we read, with its array type.
const DECODED: &[(Pg, Pg, Kind)] = &[
    (Pg::BOOL, Pg::BOOL_ARRAY, Kind::Boolean),
    (Pg::INT2, Pg::INT2_ARRAY, Kind::SmallInt),
    (Pg::INT4, Pg::INT4_ARRAY, Kind::Integer),
    (Pg::INT8, Pg::INT8_ARRAY, Kind::BigInt),
    (Pg::FLOAT4, Pg::FLOAT4_ARRAY, Kind::Real),
    (Pg::FLOAT8, Pg::FLOAT8_ARRAY, Kind::Double),
    (Pg::NUMERIC, Pg::NUMERIC_ARRAY, Kind::Numeric),
    (Pg::TEXT, Pg::TEXT_ARRAY, Kind::Text),
    (Pg::VARCHAR, Pg::VARCHAR_ARRAY, Kind::Text),
    (Pg::BPCHAR, Pg::BPCHAR_ARRAY, Kind::Text),
    (Pg::BYTEA, Pg::BYTEA_ARRAY, Kind::Bytes),
    (Pg::UUID, Pg::UUID_ARRAY, Kind::Uuid),
    (Pg::DATE, Pg::DATE_ARRAY, Kind::Date),
    (Pg::TIME, Pg::TIME_ARRAY, Kind::Time),
    (Pg::TIMETZ, Pg::TIMETZ_ARRAY, Kind::TimeTz),
    (Pg::TIMESTAMP, Pg::TIMESTAMP_ARRAY, Kind::Timestamp),
    (Pg::TIMESTAMPTZ, Pg::TIMESTAMPTZ_ARRAY, Kind::TimestampTz),
    (Pg::INTERVAL, Pg::INTERVAL_ARRAY, Kind::Interval),
    (Pg::JSON, Pg::JSON_ARRAY, Kind::Json),
    (Pg::JSONB, Pg::JSONB_ARRAY, Kind::Jsonb),
];

/// Each type that is read and compared as another type. `money` takes its scale and its input
/// syntax from the locale. The input of `name` and `"char"` cuts long text silently.
const STAND_INS: &[(Pg, Pg)] =
    &[(Pg::MONEY, Pg::NUMERIC), (Pg::NAME, Pg::TEXT), (Pg::CHAR, Pg::TEXT), (Pg::OID, Pg::INT8)];

pub fn kind_of_builtin(oid: u32) -> Option<Kind> {
    let oid = stand_in(oid).map_or(oid, |other| other.oid());
    DECODED.iter().find(|(scalar, ..)| scalar.oid() == oid).map(|(.., kind)| kind.clone())
}

pub fn stand_in(oid: u32) -> Option<Pg> {
    STAND_INS.iter().find(|(original, _)| original.oid() == oid).map(|(_, other)| other.clone())
}

pub fn array_of(element_oid: u32) -> Option<Pg> {
    DECODED
        .iter()
        .find(|(scalar, ..)| scalar.oid() == element_oid)
        .map(|(_, array, _)| array.clone())
}

impl Type {
    pub fn new(
        label: String,
        name: QualifiedName,
        oid: u32,
        kind: Kind,
        operators: Option<Operators>,
        delimiter: char,
    ) -> Self {
        let transfer = Transfer::of(&kind, oid);
        Self {
            label,
            name,
            oid,
            is_nameable: true,
            declared_oid: oid,
            array_oid: None,
            kind,
            bounds: None,
            operators,
            delimiter,
            transfer,
            capacity: None,
            modifier: -1,
        }
    }

    /// The description of a built-in type, such as the result of a calculation.
    pub fn builtin(of_type: &Pg) -> Arc<Type> {
        static KNOWN: LazyLock<HashMap<u32, Arc<Type>>> = LazyLock::new(|| {
            let with_array = |(scalar, array, kind): &(Pg, Pg, Kind)| -> [Arc<Type>; 2] {
                let element = describe(scalar, kind.clone());
                [describe(array, Kind::Array(element.clone())), element]
            };
            DECODED.iter().flat_map(with_array).map(|each| (each.oid, each)).collect()
        });
        KNOWN.get(&of_type.oid()).cloned().unwrap_or_else(|| describe(of_type, Kind::Other))
    }
}

impl Transfer {
    fn of(kind: &Kind, oid: u32) -> Self {
        let carrier = match kind {
            Kind::Other => return Self::Printed,
            Kind::Geometry => return Self::GeoJson,
            Kind::Range(_) | Kind::Multirange(_) => return Self::Boxed,
            Kind::Composite(_) => return Self::Fields,
            Kind::Array(element) => match element.transfer {
                Self::AsIs | Self::Cast(_) => array_of(element.wire_oid()),
                _ => None,
            },
            Kind::Hstore => Some(Pg::JSON),
            Kind::Vector => Some(Pg::FLOAT4_ARRAY),
            _ => Some(stand_in(oid).or_else(|| Pg::from_oid(oid)).unwrap_or(Pg::TEXT)),
        };
        match carrier {
            Some(carrier) if carrier.oid() == oid => Self::AsIs,
            Some(carrier) => Self::Cast(carrier),
            None => Self::Elements,
        }
    }
}

fn describe(of_type: &Pg, kind: Kind) -> Arc<Type> {
    let label = match &kind {
        Kind::Boolean => "boolean".into(),
        Kind::SmallInt | Kind::Integer | Kind::BigInt => "integer".into(),
        Kind::Double => "double precision".into(),
        Kind::Array(element) => format!("{}[]", element.label),
        _ => of_type.name().to_owned(),
    };
    let name = QualifiedName { schema: "pg_catalog".into(), name: of_type.name().into() };
    let described = Type::new(label, name, of_type.oid(), kind, Some(Operators::BuiltIn), ',');
    Arc::new(Type { array_oid: array_of(of_type.oid()).map(|array| array.oid()), ..described })
}
