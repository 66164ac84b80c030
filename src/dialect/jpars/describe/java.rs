//! The Java type that a client would give a value.

use heck::ToUpperCamelCase;

use crate::catalog::Association;
use crate::dialect::jpars::show::entity_in;
use crate::dialect::jpars::unit::Unit;
use crate::value::{Kind, Type};

pub fn of_value(unit: &Unit<'_>, value_type: &Type) -> String {
    let name = match &value_type.kind {
        Kind::Array(element) => return format!("List<{}>", of_value(unit, element)),
        Kind::Enum(_) | Kind::Composite(_) => {
            return entity_in(unit, value_type).map_or_else(
                || value_type.name.name.to_upper_camel_case(),
                |set| unit.type_name(set).to_owned(),
            );
        }
        Kind::Boolean => "Boolean",
        Kind::SmallInt => "Short",
        Kind::Integer => "Integer",
        Kind::BigInt => "Long",
        Kind::Real => "Float",
        Kind::Double => "Double",
        Kind::Numeric => "BigDecimal",
        Kind::Bytes => "byte[]",
        Kind::Uuid => "UUID",
        Kind::Date => "Date",
        Kind::Time | Kind::TimeTz => "Time",
        Kind::Timestamp | Kind::TimestampTz => "Timestamp",
        Kind::Vector => "List<Float>",
        Kind::Json | Kind::Jsonb | Kind::Hstore | Kind::Geometry => "Object",
        Kind::Text | Kind::Interval | Kind::Range(_) | Kind::Multirange(_) | Kind::Other => {
            "String"
        }
    };
    name.to_owned()
}

pub fn of_relationship(unit: &Unit<'_>, association: &Association) -> String {
    let name = unit.type_name(unit.target(association));
    if association.multiplicity.is_single() { name.to_owned() } else { format!("List<{name}>") }
}
