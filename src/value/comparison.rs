//! How the values of a type are compared, and whether its literals can be relied on.

use tokio_postgres::types::Type as Pg;

use super::builtin;
use super::types::{Kind, Type};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Comparison {
    Native,
    As(Pg),
    /// For equality only, by the text form.
    Printed,
    /// For equality only, by the GeoJSON form.
    GeoJson,
    Impossible,
}

impl Type {
    pub fn comparison(&self) -> Comparison {
        match &self.kind {
            Kind::Json => return Comparison::As(Pg::JSONB),
            Kind::Geometry => return Comparison::GeoJson,
            Kind::Array(element) => {
                if let Comparison::As(other) = element.comparison()
                    && let Some(array) = builtin::array_of(other.oid())
                {
                    return Comparison::As(array);
                }
            }
            _ => {}
        }
        match builtin::stand_in(self.oid) {
            Some(other) => Comparison::As(other),
            None if !self.has_portable_literal() => Comparison::Impossible,
            None if self.operators.is_some() => Comparison::Native,
            None => Comparison::Printed,
        }
    }

    /// Whether equal values always have the same literal, collations aside.
    pub fn has_one_spelling(&self) -> bool {
        use Kind::{BigInt, Boolean, Bytes, Date, Enum, Integer, SmallInt, Uuid};
        matches!(self.kind, Boolean | SmallInt | Integer | BigInt | Bytes | Uuid | Date | Enum(_))
            || [Pg::TEXT, Pg::VARCHAR, Pg::NAME].iter().any(|it| it.oid() == self.oid)
    }

    /// The type to cast a literal through, where this type's own input depends on the locale.
    pub fn input_stand_in(&self) -> Option<Pg> {
        match self.comparison() {
            Comparison::As(other @ (Pg::NUMERIC | Pg::NUMERIC_ARRAY)) => Some(other),
            _ => None,
        }
    }

    /// PostgreSQL finds no operator for a domain over an enum until it is cast to its base.
    pub fn lacks_own_operators(&self) -> bool {
        self.declared_oid != self.oid && matches!(self.kind, Kind::Enum(_))
    }

    /// Whether one operator family compares the two with no cast.
    pub fn shares_operators(&self, other: &Self) -> bool {
        const FAMILIES: [&[Pg]; 4] = [
            &[Pg::INT2, Pg::INT4, Pg::INT8],
            &[Pg::FLOAT4, Pg::FLOAT8],
            &[Pg::TEXT, Pg::VARCHAR, Pg::NAME],
            &[Pg::DATE, Pg::TIMESTAMP, Pg::TIMESTAMPTZ],
        ];
        let family =
            |oid: u32| FAMILIES.iter().position(|types| types.iter().any(|each| each.oid() == oid));
        self.oid == other.oid || family(self.oid).is_some_and(|own| family(other.oid) == Some(own))
    }

    /// A composite that holds `money` or a geometry cannot be written, because those fields have no
    /// literal that is read the same on every server.
    pub fn is_writable(&self) -> bool {
        match &self.kind {
            Kind::Array(element) => element.is_writable(),
            Kind::Composite(_) => self.has_portable_literal(),
            _ => true,
        }
    }

    /// Whether PostgreSQL reads the literal made from our encoding as the same value.
    fn has_portable_literal(&self) -> bool {
        match &self.kind {
            Kind::Geometry => false,
            Kind::Array(element) => element.has_portable_literal(),
            Kind::Composite(fields) => fields.iter().all(|f| f.value_type.has_portable_literal()),
            _ => self.oid != Pg::MONEY.oid(),
        }
    }
}
