//! Checks the values of an entity, and puts them into its batch as literals.

use std::sync::Arc;

use super::batcher::Batcher;
use super::unique_key::is_implied;
use super::{Batch, Patch, Slot};
use crate::catalog::{Association, Property, Visibility};
use crate::error::{Code, Fault, Remedy, excerpt};
use crate::operation::{Action, Input};
use crate::value::{self, Kind};

const MAX_PLACEHOLDER_BYTES: usize = 20;

impl Batcher<'_> {
    pub(super) fn value(&mut self, batch: &mut Batch, row: usize, index: usize, input: &Input<'_>) {
        let property = batch.set.property_at(index).clone();
        let is_json = matches!(property.value_type.kind, Kind::Json | Kind::Jsonb);
        let patch = (self.is_merge_patch && is_json).then(|| Patch::new(input)).flatten();

        let parsed = match (input, patch) {
            _ if property.is_among(batch.stamps.iter().map(|stamp| &stamp.property)) => return,
            (Input::Omitted, _) => {
                Arc::make_mut(&mut batch.omitted).insert((index, row));
                return;
            }
            (Input::Default, _) => return batch.reset.push(property),
            (Input::Upload(id), _) => return batch.put_upload(row, index, id),
            // A row that is added to an export has an empty key.
            _ if input.is_null()
                && property.has_default
                && matches!(batch.actions[row], Action::Merge | Action::Match)
                && batch.identifies(row, &property)
                && !(property.is_nullable && batch.search_of(row).is_some()) =>
            {
                return;
            }
            (_, Some(_)) if property.is_read_only || property.is_computed => {
                Err("no merge patch, because the property is read-only".into())
            }
            (_, Some(patch)) if patch.objects() > Patch::MAX_OBJECTS => {
                Err(format!("a patch of at most {} objects", Patch::MAX_OBJECTS))
            }
            (_, Some(patch)) if batch.origin(row).1.is_empty() => {
                return batch.patches.push((property, patch));
            }
            (_, Some(_)) => Err(
                "no merge patch inside an inline entity: patch that entity in a request of its own"
                    .into(),
            ),
            // Where SQL's null cannot be stored, JSON's is meant.
            (Input::Json("null"), _) if is_json && !property.is_nullable => Ok(Some("null".into())),
            _ if input.is_null() => Ok(None),
            _ if !property.value_type.is_writable() => {
                Err("null, as this type cannot be written".into())
            }
            _ if is_upload_id(&property, input) => {
                let fault = cannot_hold(batch, row, &property, input);
                self.faults.add(Fault { remedy: Some(Remedy::SendBytes), ..fault });
                Ok(Some(String::new()))
            }
            (Input::Text(text), _) => value::parse(text, &property.stored_type).map(Some),
            (Input::Json(json), _) => value::parse_json(json, &property.stored_type),
            _ => Err(format!("one {}", property.value_type.label)),
        };
        let literal = parsed.unwrap_or_else(|expected| {
            let mut fault = cannot_hold(batch, row, &property, input);
            fault.detail += &format!(" Expected {expected}.");
            if let Input::Text(text) = input
                && self.body_options.computed.is_empty()
                && may_mean_null(text)
            {
                fault.remedy = Some(Remedy::NullText(text.trim().to_owned()));
            }
            self.faults.add(fault);
            Some(String::new())
        });
        batch.put(row, index, literal.as_deref().into());
    }

    /// What a trigger may still put right is left for the database to judge.
    pub(super) fn check_complete(
        &mut self,
        batch: &Batch,
        row: usize,
        through: Option<&Association>,
        linked: &[&Arc<Property>],
    ) {
        let (set, action) = (&batch.set, batch.actions[row]);
        let is_surely_new = action == Action::Insert && !batch.may_be_ignored;
        if is_surely_new {
            self.faults.extend(batch.unwritable_faults(row, self.body_options.keeps_identities));
        }
        let is_altered = (set.alters_inserts && !action.must_exist())
            || (set.alters_updates && action != Action::Insert);
        let names_key = batch.matching.iter().any(|part| batch.get(row, part) != Slot::Absent);
        let needs_key = action == Action::Update && batch.addressed.is_empty();
        for (index, property) in set.all_properties().enumerate().filter(|(_, property)| {
            !property.is_nullable && property.visibility != Visibility::Hidden
        }) {
            let complaint = match batch.at(row, index) {
                Slot::Text(_) => continue,
                _ if property.is_among(linked.iter().copied()) => continue,
                Slot::Absent
                    if action == Action::Update && names_key && is_implied(property, through) =>
                {
                    continue;
                }
                _ if needs_key && property.is_among(&batch.matching) => {
                    "is needed to find the entity"
                }
                _ if is_altered || property.is_computed => continue,
                Slot::Null => "cannot be null",
                Slot::Absent if is_surely_new && !property.has_default => "is required",
                Slot::Absent => continue,
            };
            let name = &property.name;
            self.faults.add(batch.fault(
                Code::MissingValue,
                row,
                Some(name),
                format!("`{name}` {complaint}."),
            ));
        }
    }
}

/// Whether the text looks like a placeholder, such as `-` or `unknown`, and not like a value that is wrong.
fn may_mean_null(text: &str) -> bool {
    text.len() <= MAX_PLACEHOLDER_BYTES
        && !text.contains(|c: char| c.is_ascii_digit() || "[{".contains(c))
}

/// The id of an upload would pass for base64.
fn is_upload_id(property: &Property, input: &Input<'_>) -> bool {
    matches!(property.value_type.kind, Kind::Bytes)
        && input.as_written().parse::<uuid::fmt::Hyphenated>().is_ok()
}

fn cannot_hold(batch: &Batch, row: usize, property: &Property, input: &Input<'_>) -> Fault {
    let Property { name, declared_type, .. } = property;
    let detail =
        format!("`{name}` ({declared_type}) cannot hold `{}`.", excerpt(&input.as_written()));
    batch.fault(Code::InvalidValue, row, Some(name), detail)
}
