//! Finds and locks the rows of a batch that exist, and drops what would not change them.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value;

use super::ledger::contradiction;
use super::rows::{chunks, number};
use super::{Run, Stored, ambiguous_key};
use crate::catalog::{Operation, Property, Visibility};
use crate::error::{Code, Error, Fault, Faults, Result, excerpt};
use crate::format::{bare_text, cell};
use crate::plan::write::{Action, Batch, Slot, Values};
use crate::sql::write::{self as sql, Output};
use crate::value::json_text::minify;
use crate::value::{self, Kind};

/// The rows of a batch, by what is to be done with them.
#[derive(Default)]
pub struct Found {
    pub changed: Vec<usize>,
    pub new: Vec<usize>,
    /// A row, and another that is about the same entity.
    pub repeated: Vec<(usize, usize)>,
}

impl Run<'_, '_> {
    pub(super) async fn find_existing(
        &mut self,
        batch: &mut Batch,
        keys: &[Values],
        rows: &[usize],
        stored: &mut Stored,
    ) -> Result<Found> {
        let has_key = |row: usize| {
            !keys.is_empty() && keys.iter().all(|(_, column)| column.get(row).text().is_some())
        };
        let sought: Vec<usize> = rows
            .iter()
            .copied()
            .filter(|&row| batch.actions[row] != Action::Insert && has_key(row))
            .collect();
        let (mut exists, mut faults) = (vec![false; batch.rows().len()], Faults::default());
        stored.want(batch.matching.iter().filter(|_| !sought.is_empty()));

        let mut written: Vec<Arc<Property>> = batch.omitted().cloned().collect();
        let given = batch.given(&sought).into_iter().map(|(property, _)| property);
        written.extend(given.filter(|property| !property.is_among(batch.omitted())));
        let locks =
            !batch.patches.is_empty() || written.iter().any(|property| !is_fixed(batch, property));
        let mut fetched = stored.properties.clone();
        let first_watched = fetched.len();
        fetched.extend(written.into_iter().filter(|property| is_watched(batch, property)));
        let (set, output) =
            (batch.set.clone(), Output { properties: &fetched, ..Output::default() });
        let pending = chunks(keys, &sought);
        for index in 0..pending.len() {
            let build = |rows: &[usize]| sql::find(&set, keys, rows, output, locks);
            for returned in self.run_chunk(batch, &pending[index..], &build).await? {
                let row = number(&returned)?;
                if std::mem::replace(&mut exists[row], true) {
                    faults.add(batch.fault(Code::Duplicate, row, None, ambiguous_key(&set.name)));
                }
                stored.absorb(row, &returned, 0)?;
                for (place, property) in fetched.iter().enumerate().skip(first_watched) {
                    let present = bare_text(cell(&returned, place)?, &property.value_type)?;
                    reconcile(batch, row, property, present.as_deref(), keys, &mut faults);
                }
            }
        }

        let mut found = Found {
            repeated: repeated(batch, keys, stored, sought, &mut faults),
            ..Found::default()
        };
        let mut is_repeat = vec![false; exists.len()];
        found.repeated.iter().for_each(|&(_, again)| is_repeat[again] = true);
        let (columns, mut absent) = (batch.given(rows), Vec::new());
        for &row in rows.iter().filter(|&&row| !is_repeat[row]) {
            match (exists[row], batch.actions[row]) {
                (true, _)
                    if batch.patches.is_empty()
                        && !columns.iter().any(|(_, column)| column.has(row)) => {}
                (true, _) => found.changed.push(row),
                (false, Action::Update) if !batch.addressed.is_empty() => {
                    return Err(Error::no_entity());
                }
                (false, Action::Update) => absent.push(row),
                (false, _) => found.new.push(row),
            }
        }
        // A reference may be to an entity that another row gives in full.
        let key = |row: usize| -> Vec<Slot<'_>> {
            keys.iter().map(|(_, column)| column.get(row)).collect()
        };
        let new: BTreeMap<_, _> = found
            .new
            .iter()
            .take_while(|_| !absent.is_empty())
            .map(|&row| (key(row), row))
            .collect();
        let mut references = Vec::new();
        for row in absent {
            match new.get(&key(row)).filter(|_| {
                has_key(row)
                    && columns.iter().filter(|(_, column)| column.has(row)).count() == keys.len()
            }) {
                Some(&created) => references.push((created, row)),
                None => faults.add(missing(batch, keys, row)),
            }
        }
        found.repeated.splice(0..0, references);
        faults.check().map(|()| found)
    }
}

/// Whether a value that the caller cannot read is unchanged is not theirs to learn.
fn is_watched(batch: &Batch, property: &Arc<Property>) -> bool {
    property.is_readable
        && match property.visibility {
            Visibility::Shown => {
                batch.is_compared || is_fixed(batch, property) || property.value_type.hides_detail()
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
        batch.put(row, batch.set.index_of(property), nothing);
    }
}

fn identifies(batch: &Batch, property: &Arc<Property>) -> bool {
    property.is_identity || property.is_computed || property.is_among(&batch.set.key)
}

fn is_fixed(batch: &Batch, property: &Arc<Property>) -> bool {
    identifies(batch, property)
        || property.is_read_only
        || !property.is_updatable
        || !batch.set.allows(Operation::Update)
}

/// Drops a value that is written as the present one is. One that is fixed must be.
fn reconcile(
    batch: &mut Batch,
    row: usize,
    property: &Arc<Property>,
    present: Option<&str>,
    keys: &[Values],
    faults: &mut Faults,
) {
    let given = batch.get(row, property);
    let is_sought_by =
        keys.iter().any(|(part, column)| Arc::ptr_eq(part, property) && column.get(row) == given);
    let is_same = match (given, present) {
        (Slot::Absent, _) if batch.omits(row, property) => {
            return clear(batch, row, property, present);
        }
        (Slot::Absent, _) => return,
        _ if is_sought_by => true,
        (Slot::Null, present) => present.is_none_or(|json| {
            property.value_type.kind.is_structured() && json.trim_ascii() == "null"
        }),
        (Slot::Text(_), None) => false,
        (Slot::Text(json), Some(present))
            if matches!(property.value_type.kind, Kind::Json | Kind::Jsonb | Kind::Geometry) =>
        {
            minify(json) == minify(present)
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
        is_fixed(batch, property)
            && !identifies(batch, property)
            && is_equivalent(given.text().zip(present), &property.value_type.kind)
    };
    if is_same || is_as_good() {
        return batch.put(row, batch.set.index_of(property), Slot::Absent);
    }
    let name = &property.name;
    let (code, detail) = if identifies(batch, property) && property.is_shown() {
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
    } else if is_fixed(batch, property) {
        (Code::Forbidden, format!("Changing `{name}` is not allowed."))
    } else if !property.is_shown() && given == Slot::Null {
        // A filter makes a to-one read as null, and no foreign key comes with it to say otherwise.
        let detail =
            "A to-one is null, but the entity has one. Leave it out, or unlink it with DELETE.";
        (Code::InvalidValue, detail.to_owned())
    } else {
        return;
    };
    faults.add(batch.fault(code, row, Some(name.as_str()).filter(|_| property.is_shown()), detail));
}

/// As a client that has parsed the JSON writes it again: 1.5 for 1.50, and members in any order.
fn is_equivalent(texts: Option<(&str, &str)>, kind: &Kind) -> bool {
    fn alike(one: &Value, other: &Value) -> bool {
        match (one, other) {
            (Value::Number(one), Value::Number(other)) => one.as_f64() == other.as_f64(),
            (Value::Array(one), Value::Array(other)) => {
                one.len() == other.len() && one.iter().zip(other).all(|(a, b)| alike(a, b))
            }
            (Value::Object(one), Value::Object(other)) => {
                one.len() == other.len()
                    && one.iter().all(|(name, a)| other.get(name).is_some_and(|b| alike(a, b)))
            }
            _ => one == other,
        }
    }
    let parsed = |text: &str| serde_json::from_str::<Value>(text).ok();
    matches!(kind, Kind::Numeric | Kind::Real | Kind::Double | Kind::Json | Kind::Jsonb)
        && texts
            .and_then(|(one, other)| parsed(one).zip(parsed(other)))
            .is_some_and(|(one, other)| alike(&one, &other))
}

/// Of two rows for one entity, an UPDATE would take one and lose the other without a word.
/// So the first is given the values of all.
fn repeated(
    batch: &mut Batch,
    keys: &[Values],
    stored: &Stored,
    mut rows: Vec<usize>,
    faults: &mut Faults,
) -> Vec<(usize, usize)> {
    // As stored where that is known, since two spellings can find one row.
    let key = |row: usize| {
        keys.iter()
            .map(move |(part, column)| stored.get(row, part).text().or(column.get(row).text()))
    };
    rows.sort_by(|&one, &other| key(one).cmp(key(other)));
    let (columns, mut pairs) = (batch.given(&rows), Vec::new());
    for alike in rows.chunk_by(|&one, &other| key(one).eq(key(other))) {
        let first = alike
            .iter()
            .copied()
            .find(|&row| batch.actions[row] == Action::Merge)
            .unwrap_or(alike[0]);
        for &again in alike.iter().filter(|&&row| row != first) {
            for (property, column) in columns.iter().filter(|(_, column)| column.has(again)) {
                match batch.get(first, property) {
                    Slot::Absent => {
                        batch.put(first, batch.set.index_of(property), column.get(again))
                    }
                    own if own == column.get(again) => {}
                    _ => faults.add(contradiction(batch, again, property)),
                }
            }
            pairs.push((first, again));
        }
    }
    pairs
}

fn missing(batch: &Batch, keys: &[Values], row: usize) -> Fault {
    let part = |(property, column): &Values| {
        format!("`{}` = `{}`", property.name, excerpt(column.get(row).text().unwrap_or("null")))
    };
    let detail = format!(
        "There is no `{}` with {}.",
        batch.set.name,
        keys.iter().map(part).collect::<Vec<_>>().join(" and ")
    );
    batch.fault(batch.if_missing, row, None, detail)
}
