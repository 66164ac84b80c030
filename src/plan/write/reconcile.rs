//! Compares what a body gives with what is stored.

use std::sync::Arc;

use super::{Batch, Slot};
use crate::catalog::{Permission, Property, Visibility};
use crate::error::{Code, Faults, excerpt};
use crate::value::json_text::{MAX_RECURSION, are_alike, is_valid, minify, nests_over};
use crate::value::{self, Kind};

/// Whether a value that the caller cannot read is unchanged is not theirs to learn.
pub fn must_compare(batch: &Batch, property: &Arc<Property>) -> bool {
    property.is_readable
        && match property.visibility {
            Visibility::Shown => {
                batch.is_compared
                    || property.stored_file().is_some()
                    || is_fixed(batch, property)
                    || property.value_type.hides_detail()
            }
            Visibility::WriteOnly => false,
            Visibility::Hidden => true,
        }
}

/// An empty array stays, since some formats can show it only by leaving it out.
fn clear(batch: &mut Batch, row: usize, property: &Arc<Property>, present: Option<&str>) {
    let is_array = matches!(property.value_type.kind, Kind::Array(_));
    if present.is_some_and(|present| !(is_array && present == "[]")) {
        let nothing = if is_array && !property.is_nullable { Slot::Text("{}") } else { Slot::Null };
        batch.set(row, property, nothing);
    }
}

fn cannot_change(batch: &Batch, property: &Arc<Property>) -> bool {
    property.is_identity || property.is_computed || property.is_among(&batch.set.key)
}

fn is_only_computed(batch: &Batch, property: &Arc<Property>) -> bool {
    property.is_computed
        && !property
            .is_among([&batch.set.key, &batch.matching, &batch.lookup_key].into_iter().flatten())
}

pub fn is_fixed(batch: &Batch, property: &Arc<Property>) -> bool {
    cannot_change(batch, property)
        || property.is_read_only
        || property.is_among(&batch.fixed)
        || !property.is_updatable
        || !batch.set.allows(Permission::Update)
}

/// Drops a value that is written as the present one is. One that is fixed must be. `sought_by` is the
/// value that the row was found by, if it was found by this property.
pub fn reconcile(
    batch: &mut Batch,
    row: usize,
    property: &Arc<Property>,
    present: Option<&str>,
    sought_by: Slot<'_>,
    faults: &mut Faults,
) {
    let given = batch.get(row, property);

    let is_same = match (given, present) {
        (Slot::Absent, _) if batch.omits(row, property) => {
            return clear(batch, row, property, present);
        }
        (Slot::Absent, _) => return,
        _ if sought_by == given => true,
        (Slot::Null, present) => present.is_none_or(|json| {
            property.value_type.kind.is_structured() && json.trim_ascii() == "null"
        }),
        (Slot::Text(_), None) => false,
        (Slot::Text(json), Some(present))
            if matches!(property.value_type.kind, Kind::Json | Kind::Jsonb | Kind::Geometry) =>
        {
            let (given, present) = (minify(json), minify(present));
            // A library for GeoJSON may have dropped the member that says that there is no SRID.
            let is_shape = matches!(property.value_type.kind, Kind::Geometry);
            given == present || (is_shape && given == present.replace(r#","crs":null"#, ""))
        }
        (Slot::Text(literal), Some(present))
            if matches!(property.value_type.kind, Kind::Real | Kind::Double) =>
        {
            let bits = |text: &str| text.parse().ok().map(f64::to_bits);
            bits(literal).is_some() && bits(literal) == bits(present)
        }
        (Slot::Text(literal), Some(present)) => {
            value::parse(present, &property.value_type).is_ok_and(|own| own == literal)
        }
    };
    let is_as_good = || {
        (batch.only_adds || is_fixed(batch, property))
            && (!cannot_change(batch, property) || is_only_computed(batch, property))
            && is_equivalent(given.text().zip(present), &property.value_type.kind)
    };
    if is_same || is_as_good() {
        return batch.set(row, property, Slot::Absent);
    }
    let name = &property.name;
    let (code, detail) = if is_only_computed(batch, property) {
        (Code::UnwritableProperty, format!("`{name}` is computed, so it cannot be changed."))
    } else if cannot_change(batch, property) && property.is_shown() {
        let present = excerpt(present.unwrap_or("null"));
        (
            Code::UnwritableProperty,
            format!("`{name}` identifies the entity, so it cannot change from `{present}`."),
        )
    } else if property.is_read_only {
        (
            Code::UnwritableProperty,
            format!("`{name}` is read-only, and differs from what is stored."),
        )
    } else if property.is_among(&batch.fixed) {
        (
            Code::UnwritableProperty,
            format!("`{name}` differs from what is stored, and this request cannot change it."),
        )
    } else if is_fixed(batch, property) {
        (Code::Forbidden, format!("Changing `{name}` is not allowed."))
    } else if !property.is_shown() && given == Slot::Null {
        // A filter makes a to-one read as null, and no foreign key comes with it to say otherwise.
        let detail = "The body gives null for a to-one association that is set in the stored entity. Leave the association out, or unlink it with DELETE.";
        (Code::InvalidValue, detail.to_owned())
    } else {
        return;
    };
    faults.add(batch.fault(code, row, property.shown_name(), detail));
}

fn is_equivalent(texts: Option<(&str, &str)>, kind: &Kind) -> bool {
    let is_json = |text: &str| is_valid(text) && !nests_over(text, MAX_RECURSION);
    matches!(kind, Kind::Numeric | Kind::Real | Kind::Double | Kind::Json | Kind::Jsonb)
        && texts.is_some_and(|(one, other)| {
            is_json(one) && is_json(other) && are_alike(one.trim_ascii(), other.trim_ascii())
        })
}

/// Whether two literals of a body are one value.
pub fn is_same_value(one: &str, other: &str, property: &Property) -> bool {
    one == other || is_equivalent(Some((one, other)), &property.value_type.kind)
}

/// A foreign key need not be spelt as what it refers to.
pub fn is_same_key(one: &str, other: &str, property: &Property) -> bool {
    match property.value_type.label.as_str() {
        "citext" => one.to_lowercase() == other.to_lowercase(),
        "character" => one.trim_end_matches(' ') == other.trim_end_matches(' '),
        _ => is_same_value(one, other, property),
    }
}
