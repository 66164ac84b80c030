//! What we know of a type: what its values are, how they travel and how they compare.

use std::fmt;
use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::builtin;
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

/// A domain is described as its base type, but for `declared_oid`.
#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    /// As people write it, with no schema: `integer`, `text[]`.
    pub label: String,
    pub name: QualifiedName,
    pub oid: u32,
    pub declared_oid: u32,
    pub array_oid: Option<u32>,
    pub kind: Kind,
    /// `None` for a type with no order, such as `point` or `json`.
    pub operators: Option<Operators>,
    /// What separates values of this type in an array literal.
    pub delimiter: char,
    pub transfer: Transfer,
    /// Only for values that are to be stored: any value may be compared with a column.
    pub capacity: Option<Capacity>,
    /// That of a domain or of a composite's field, which applies wherever a value of it is read.
    /// Otherwise -1.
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
pub struct Field {
    pub name: String,
    pub value_type: Arc<Type>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operators {
    BuiltIn,
    /// An extension's own, which may be off the search path.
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
            declared_oid: oid,
            array_oid: None,
            kind,
            operators,
            delimiter,
            transfer,
            capacity: None,
            modifier: -1,
        }
    }

    pub fn domain(&self, declared_oid: u32, modifier: i32) -> Self {
        // Inside a record or an array, a domain would keep its own type.
        let transfer = match (&self.transfer, Pg::from_oid(self.oid)) {
            (Transfer::AsIs, Some(base)) => Transfer::Cast(base),
            (other, _) => other.clone(),
        };
        Self { declared_oid, transfer, modifier: modifier.max(self.modifier), ..self.clone() }
    }

    /// As a column declares it, refusing what would not fit there.
    pub fn with_modifier(self: &Arc<Self>, modifier: i32) -> Arc<Self> {
        let modifier = modifier.max(self.modifier);
        let (kind, capacity) = match (&self.kind, Capacity::of(self.oid, modifier)) {
            (Kind::Geometry, _) => (Kind::Geometry, Some(Capacity::Globe)),
            (Kind::Array(element), _) => (Kind::Array(element.with_modifier(modifier)), None),
            (_, None) => return self.clone(),
            (kind, capacity) => (kind.clone(), capacity),
        };
        Arc::new(Self { kind, capacity, ..Self::clone(self) })
    }

    /// Refusing what the type itself would round or cut, as an argument or inside another value.
    pub fn limited(self: &Arc<Self>) -> Arc<Self> {
        if self.capacity.is_some() { self.clone() } else { self.with_modifier(-1) }
    }

    /// Whether different values can have one encoding, as JSON's null and SQL's have.
    pub fn hides_detail(&self) -> bool {
        self.kind.is_structured() || self.oid == Pg::XML.oid()
    }

    /// What a literal must be read as first, where the type's own input follows the locale.
    pub fn input_stand_in(&self) -> Option<Pg> {
        match self.comparison() {
            Comparison::As(other @ (Pg::NUMERIC | Pg::NUMERIC_ARRAY)) => Some(other),
            _ => None,
        }
    }

    /// Inside a composite, `money` and geometries have no input that reads in one way.
    pub fn is_writable(&self) -> bool {
        match &self.kind {
            Kind::Array(element) => element.is_writable(),
            Kind::Composite(_) => self.has_portable_literal(),
            _ => true,
        }
    }

    /// For the results of calculations.
    pub fn builtin(of_type: &Pg) -> Arc<Self> {
        builtin::described(of_type)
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

    /// The type that a value has when it arrives.
    pub fn wire_oid(&self) -> u32 {
        match &self.transfer {
            Transfer::AsIs => self.oid,
            Transfer::Cast(carrier) => carrier.oid(),
            Transfer::Printed | Transfer::GeoJson => Pg::TEXT.oid(),
            Transfer::Boxed | Transfer::Fields | Transfer::Elements => Pg::RECORD.oid(),
        }
    }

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

impl Kind {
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

    /// Whether PostgreSQL prints and reads it by `DateStyle`, `TimeZone` or `IntervalStyle`.
    pub fn is_temporal(&self) -> bool {
        matches!(self, Self::Date | Self::Timestamp | Self::TimestampTz | Self::Interval)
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
                Self::AsIs | Self::Cast(_) => builtin::array_of(element.wire_oid()),
                _ => None,
            },
            Kind::Hstore => Some(Pg::JSON),
            Kind::Vector => Some(Pg::FLOAT4_ARRAY),
            _ => Some(builtin::stand_in(oid).or_else(|| Pg::from_oid(oid)).unwrap_or(Pg::TEXT)),
        };
        match carrier {
            Some(carrier) if carrier.oid() == oid => Self::AsIs,
            Some(carrier) => Self::Cast(carrier),
            None => Self::Elements,
        }
    }
}
