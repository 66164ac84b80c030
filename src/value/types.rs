//! What we know of a type: what its values are, how they travel and how they compare.

use std::fmt;
use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::capacity::Capacity;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct QualifiedName {
    pub schema: String,
    pub name: String,
}

impl fmt::Display for QualifiedName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.schema, self.name)
    }
}

/// A domain has the description of its base type, except for `declared_oid`.
#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    /// The name for messages, with no schema: `integer`, `text[]`.
    pub label: String,
    pub name: QualifiedName,
    pub oid: u32,
    /// SQL can have the type's name. That takes USAGE on its schema, which a value of the type does not.
    pub is_nameable: bool,
    pub declared_oid: u32,
    pub array_oid: Option<u32>,
    pub kind: Kind,
    /// For a range or a multirange of any kind, the type of its bounds.
    pub bounds: Option<Bounds>,
    /// `None` for a type with no order, such as `point` or `json`.
    pub operators: Option<Operators>,
    /// What separates values of this type in an array literal.
    pub delimiter: char,
    pub transfer: Transfer,
    /// Set only where a value is to be stored, because any value may be compared with a column.
    pub capacity: Option<Capacity>,
    /// The type modifier of a domain or of a composite's field, or else -1. PostgreSQL applies this
    /// modifier wherever it reads a value of the type.
    pub modifier: i32,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Boolean,
    SmallInt,
    Integer,
    BigInt,
    Real,
    Double,
    Numeric,
    Text,
    Bytes,
    Uuid,
    Date,
    Time,
    TimeTz,
    Timestamp,
    TimestampTz,
    Interval,
    Json,
    Jsonb,
    Enum(Vec<String>),
    Hstore,
    Vector,
    Geometry,
    Array(Arc<Type>),
    Composite(Vec<Field>),
    /// Only ranges over dates and times, whose printed form depends on server settings.
    Range(Arc<Type>),
    Multirange(Arc<Type>),
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub value_type: Arc<Type>,
    pub is_multirange: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub value_type: Arc<Type>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operators {
    BuiltIn,
    /// The schema of an extension's operators, which may be off the search path.
    InSchema(String),
}

/// How a value is selected so that it arrives as a built-in type, whose binary form is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Transfer {
    AsIs,
    Cast(Pg),
    /// Through the type's output function; a cast to text can differ from it (`inet`).
    Printed,
    GeoJson,
    /// As the only field of a record.
    Boxed,
    /// As a record of its fields.
    Fields,
    /// As a record of the array's dimensions and a flat array of its elements.
    Elements,
}

impl Type {
    pub fn domain(&self, declared_oid: u32, modifier: i32) -> Self {
        // Inside a record or an array, a domain would keep its own type.
        let transfer = match (&self.transfer, Pg::from_oid(self.oid)) {
            (Transfer::AsIs, Some(base)) => Transfer::Cast(base),
            (other, _) => other.clone(),
        };
        Self { declared_oid, transfer, modifier: modifier.max(self.modifier), ..self.clone() }
    }

    /// The type of a column with this modifier. Its parser refuses values that would not fit.
    pub fn with_modifier(self: &Arc<Self>, modifier: i32) -> Arc<Self> {
        let modifier = modifier.max(self.modifier);
        let (kind, capacity) = match (&self.kind, Capacity::of(self.oid, modifier)) {
            (Kind::Geometry, _) => (Kind::Geometry, Some(Capacity::Degrees)),
            (Kind::Array(element), _) => (Kind::Array(element.with_modifier(modifier)), None),
            (_, None) => return self.clone(),
            (kind, capacity) => (kind.clone(), capacity),
        };
        Arc::new(Self { kind, capacity, ..Self::clone(self) })
    }

    /// The type of an argument or of a nested value. Its parser refuses values that the type itself
    /// would round or cut.
    pub fn with_own_capacity(self: &Arc<Self>) -> Arc<Self> {
        if self.capacity.is_some() { self.clone() } else { self.with_modifier(-1) }
    }

    /// For a type that only PostgreSQL parses, whether any word may be a value of it.
    pub fn may_hold_words(&self) -> bool {
        self.name.schema != "pg_catalog"
            || ["xml", "tsvector", "tsquery", "refcursor"].contains(&self.name.name.as_str())
    }

    /// The SRID in the modifier of a PostGIS type.
    pub fn srid(&self, modifier: i32) -> Option<u32> {
        let srid = u32::try_from(modifier.max(self.modifier)).ok()? >> 8 & 0xf_ffff;
        (self.kind == Kind::Geometry && srid > 0).then_some(srid)
    }

    pub fn is_tsvector(&self) -> bool {
        self.oid == Pg::TS_VECTOR.oid()
    }

    /// Whether different values can have one encoding, as JSON's null and SQL's have.
    pub fn hides_detail(&self) -> bool {
        self.kind.is_structured() || self.oid == Pg::XML.oid()
    }

    /// The type that a value has when it arrives.
    pub fn wire_oid(&self) -> u32 {
        match &self.transfer {
            Transfer::AsIs => self.oid,
            Transfer::Cast(carrier) => carrier.oid(),
            Transfer::Printed | Transfer::GeoJson => Pg::TEXT.oid(),
            Transfer::Boxed | Transfer::Fields | Transfer::Elements => Pg::RECORD.oid(),
        }
    }
}

impl Kind {
    pub fn is_integer(&self) -> bool {
        matches!(self, Self::SmallInt | Self::Integer | Self::BigInt)
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || matches!(self, Self::Real | Self::Double | Self::Numeric)
    }

    /// Whether a value on its own, in a key or a filter, is written as JSON.
    pub fn is_structured(&self) -> bool {
        matches!(
            self,
            Self::Json
                | Self::Jsonb
                | Self::Hstore
                | Self::Vector
                | Self::Geometry
                | Self::Array(_)
                | Self::Composite(_)
        )
    }

    /// Whether the text form depends on `DateStyle`, `TimeZone` or `IntervalStyle`.
    pub fn is_temporal(&self) -> bool {
        matches!(self, Self::Date | Self::Timestamp | Self::TimestampTz | Self::Interval)
    }
}
