//! Selects a value in the form that its decoder expects, and casts input to its type.

use tokio_postgres::types::Type as Pg;

use super::Setting;
use super::writer::Writer;
use crate::plan::Literal;
use crate::value::{Comparison, Field, Kind, Transfer, Type};

/// Writes an expression, and may be called more than once.
pub type WriteValue<'a> = &'a dyn Fn(&mut Writer);

pub fn select(w: &mut Writer, value: WriteValue<'_>, value_type: &Type) {
    match (&value_type.transfer, &value_type.kind) {
        (Transfer::Cast(carrier), _) => {
            value(w);
            w.cast(carrier);
        }
        (Transfer::Printed, _) => printed(w, value),
        (Transfer::GeoJson, _) => geojson(w, value, value_type),
        (Transfer::Boxed, _) => call(w, "ROW(", value),
        (Transfer::Fields, Kind::Composite(all)) => {
            unless_null(w, value, |w| fields(w, value, all))
        }
        (Transfer::Elements, Kind::Array(element)) => {
            unless_null(w, value, |w| elements(w, value, element));
        }
        _ => value(w),
    }
}

pub fn printed(w: &mut Writer, value: WriteValue<'_>) {
    unless_null(w, value, |w| call(w.require(Setting::ExactFloats), "pg_catalog.concat(", value));
}

/// GeoJSON has no arcs, surfaces or nested collections, so those are simplified. The precision is
/// given because the default loses digits. A shape with no `crs` would be read back as degrees of
/// SRID 4326. A shape therefore gets a `crs` if it has no SRID, or if its coordinates are out of
/// range for degrees.
pub fn geojson(w: &mut Writer, value: WriteValue<'_>, value_type: &Type) {
    // `@` in a template stands for the schema of PostGIS.
    let postgis = |w: &mut Writer, template: &'static str| {
        for (index, piece) in template.split('@').enumerate() {
            if index > 0 {
                w.identifier(&value_type.name.schema).syntax(".");
            }
            w.syntax(piece);
        }
    };
    postgis(
        w,
        "(SELECT CASE @st_srid(shape) WHEN 0 THEN pg_catalog.left(written, -1) || ',\"crs\":null}' ELSE written END \
         FROM @st_forcesfs(@st_curvetoline(",
    );
    value(w);
    postgis(
        w,
        "::@geometry)) shape, @st_asgeojson(CASE WHEN @st_geometrytype(shape) = 'ST_GeometryCollection' \
         AND @st_astext(shape) LIKE '_%GEOMETRYCOLLECTION%' THEN @st_collectionhomogenize(shape) ELSE shape END, 25, \
         CASE WHEN GREATEST(-@st_xmin(shape), @st_xmax(shape)) > 360 OR GREATEST(-@st_ymin(shape), @st_ymax(shape)) > 90 \
         THEN 2 ELSE 8 END) written)",
    );
}

fn call(w: &mut Writer, opening: &'static str, argument: WriteValue<'_>) {
    argument(w.syntax(opening));
    w.syntax(")");
}

fn unless_null(w: &mut Writer, value: WriteValue<'_>, write: impl FnOnce(&mut Writer)) {
    // IS NOT NULL would look inside a composite.
    value(w.syntax("CASE WHEN "));
    write(w.syntax(" IS DISTINCT FROM NULL THEN "));
    w.syntax(" END");
}

fn fields(w: &mut Writer, composite: WriteValue<'_>, fields: &[Field]) {
    w.syntax("ROW(").separated(", ", fields, |w, field| {
        let value = |w: &mut Writer| {
            call(w, "(", composite);
            w.syntax(".").identifier(&field.name);
        };
        select(w, &value, &field.value_type);
    });
    w.syntax(")");
}

fn elements(w: &mut Writer, array: WriteValue<'_>, element: &Type) {
    let table = w.reserve_aliases(1);
    let value = |w: &mut Writer| {
        w.column(table, "element");
    };
    call(w, "ROW(pg_catalog.array_dims(", array);
    // Each element is wrapped in a record, or elements that are arrays would merge into one.
    select(w.syntax(", ARRAY(SELECT pg_catalog.record_send(ROW("), &value, element);
    call(w, ")) FROM (SELECT pg_catalog.unnest(", array);
    w.syntax(" AS element) ").alias(table).syntax("))");
}

/// The type of the parameter that [`typed`] expects. A type that cannot be named in a cast is declared
/// for the parameter itself.
pub fn parameter_type(value_type: &Type) -> u32 {
    if value_type.is_nameable { Pg::TEXT.oid() } else { value_type.oid }
}

/// The same for an array of such values. `None` if there is no such type.
pub fn parameter_array_type(value_type: &Type) -> Option<(u32, char)> {
    if value_type.is_nameable {
        return Some((Pg::TEXT_ARRAY.oid(), ','));
    }
    Some((value_type.array_oid?, value_type.delimiter))
}

/// Casts a value to a type. If the type cannot be named, the value must be of it or of a domain over it.
pub fn cast(w: &mut Writer, value: WriteValue<'_>, to: &Type) {
    if to.is_nameable {
        value(w);
        w.syntax("::").qualified(&to.name);
    } else {
        // The result of COALESCE has the base type of a domain.
        value(w.syntax("COALESCE("));
        w.syntax(", NULL)");
    }
}

/// Casts text to a type. The cast has no length and no domain, because a cast would cut the value
/// short. The assignment to the column checks both.
pub fn typed(w: &mut Writer, text: WriteValue<'_>, value_type: &Type) {
    if let Kind::Geometry = value_type.kind {
        let postgis = &value_type.name.schema;
        text(w.syntax("(SELECT CASE WHEN pg_catalog.json_typeof(written::pg_catalog.json -> 'crs') = 'null' THEN ").identifier(postgis).syntax(".st_setsrid(shape, 0) ELSE shape END FROM (SELECT "));
        w.syntax(") given (written), ")
            .identifier(postgis)
            .syntax(".st_geomfromgeojson(written) shape)");
    } else {
        text(w);
    }
    if let Some(stand_in) = value_type.input_stand_in() {
        w.cast(&stand_in);
    }
    if value_type.is_nameable {
        w.syntax("::").qualified(&value_type.name);
    }
}

/// A literal as a parameter of its type, or of its domain.
pub fn argument(w: &mut Writer, literal: &Literal, value_type: &Type) {
    if value_type.input_stand_in().is_some() || value_type.comparison() == Comparison::GeoJson {
        typed(w, &|w| _ = w.plain(&Pg::TEXT, Some(literal.text.clone())), value_type);
    } else {
        w.literal(value_type.declared_oid, literal);
    }
}
