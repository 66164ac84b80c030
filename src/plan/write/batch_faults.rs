//! The faults of a batch's rows, at their places in the body.

use std::sync::Arc;

use super::{Batch, Slot};
use crate::catalog::{Permission, Property, Visibility};
use crate::error::{Code, Error, Fault, Faults, Remedy, Result, excerpt};

impl Batch {
    /// The key of a row, for messages: `` `id` = `7` ``.
    pub fn describe_key(&self, row: usize) -> String {
        let part = |property: &Arc<Property>| {
            let literal = self.get(row, property).text().unwrap_or("null");
            format!("`{}` = `{}`", property.name, excerpt(literal))
        };
        Vec::from_iter(self.key_of(row).iter().filter(|it| it.is_shown()).map(part)).join(" and ")
    }

    pub fn fault(
        &self,
        code: Code,
        row: usize,
        member: Option<&str>,
        detail: impl Into<String>,
    ) -> Fault {
        let (place, path) = self.origin(row);
        let fault = Fault::new(code, place, detail);
        match (member, path.strip_suffix('/')) {
            (Some(member), _) => fault.of(&format!("{path}{member}")),
            (None, Some(path)) => fault.of(path),
            (None, None) => fault,
        }
    }

    pub fn missing(&self, row: usize) -> Fault {
        let code = if self.is_referenced { Code::BrokenReference } else { Code::NotFound };
        self.fault(
            code,
            row,
            None,
            format!("There is no `{}` with {}.", self.set.name, self.describe_key(row)),
        )
    }

    pub fn other_default(&self, row: usize, property: &Property) -> Fault {
        let name = &property.name;
        let detail = format!(
            "The caller cannot write `{name}`, and its default does not refer to the related entity that the request gives."
        );
        self.fault(Code::Forbidden, row, property.shown_name(), detail)
    }

    /// Why the row of a match that has found nothing cannot be inserted, as far as that is known.
    pub fn unmatched_faults(&self, sought: &Self, row: usize) -> Vec<Fault> {
        let (set, mut faults) = (&self.set, Vec::new());
        let absent = format!("There is no `{}` with {}", set.name, sought.describe_key(row));
        if !set.offers(Permission::Create) {
            return vec![self.fault(
                Code::BrokenReference,
                row,
                None,
                format!("{absent}, and the caller may not create one."),
            )];
        }
        for property in set.named_properties() {
            let name = &property.name;
            let is_required = !(property.is_nullable
                || property.has_default
                || property.is_computed
                || set.alters_inserts);
            let detail = if self.lookup_search.is_none()
                && property.is_among(&self.lookup_key)
                && sought.get(row, property).text().is_none()
            {
                format!("`{name}` is needed to find the entity.")
            } else if is_required && self.get(row, property).text().is_none() {
                format!("{absent}, and a new one needs `{name}`.")
            } else {
                continue;
            };
            faults.push(self.fault(Code::MissingValue, row, Some(name), detail));
        }
        faults
    }

    /// PostgreSQL does not say which column a role may not write, but the role's grants do.
    pub fn name_forbidden(&self, error: Error, rows: &[usize], are_new: bool) -> Error {
        let mut faults = Faults::default();
        for property in self
            .set
            .all_properties()
            .filter(|it| if are_new { !it.is_insertable } else { !it.is_updatable })
        {
            let writes = |&&row: &&usize| {
                if are_new {
                    self.get(row, property) != Slot::Absent
                } else {
                    self.assigns(row, property)
                }
            };
            if let Some(&row) = rows.iter().find(writes)
                && property.visibility != Visibility::Hidden
            {
                let detail =
                    format!("The database does not allow the caller to write `{}`.", property.name);
                faults.add(self.fault(Code::Forbidden, row, Some(&property.name), detail));
            }
        }
        match faults.check() {
            Err(named) if error.code == Code::Forbidden && error.faults.is_empty() => {
                named.with(|it| it.cause.clone_from(&error.cause))
            }
            _ => error,
        }
    }

    /// What a new row gives and may not: read-only values, and identities unless they are kept.
    pub fn unwritable_faults(
        &self,
        row: usize,
        keeps_identities: bool,
    ) -> impl Iterator<Item = Fault> {
        let given = self.columns.iter().filter(move |(_, column)| column.has(row));
        given.filter_map(move |(&index, _)| {
            let Property { name, is_read_only, is_identity, .. } = &**self.set.property_at(index);
            let (detail, remedy) = match (is_read_only, is_identity) {
                (true, _) => (format!("`{name}` is read-only. Leave it out."), None),
                (_, true) if !keeps_identities => {
                    (format!("The database assigns `{name}`."), Some(Remedy::KeepIdentity))
                }
                _ => return None,
            };
            Some(Fault { remedy, ..self.fault(Code::UnwritableProperty, row, Some(name), detail) })
        })
    }

    /// Checks the only row as the values for all the rows that a filter matches.
    pub(super) fn check_for_all(&self) -> Result<()> {
        let given = self.given(&[0]);
        let (code, name, complaint) = match (
            self.inline.first(),
            given.iter().find(|(property, _)| {
                property.is_identity || property.is_computed || property.is_read_only
            }),
        ) {
            (Some(inline), _) => (
                Code::BadBody,
                &inline.link.association.name,
                "is an association, which an update by filter cannot change",
            ),
            (_, Some((fixed, _))) if fixed.is_read_only => {
                (Code::UnwritableProperty, &fixed.name, "is read-only")
            }
            (_, Some((computed, _)))
                if computed.is_computed && !computed.is_among(&self.set.key) =>
            {
                (
                    Code::BadBody,
                    &computed.name,
                    "is computed, so the body has no property to change",
                )
            }
            (_, Some((identity, _))) => {
                (Code::UnwritableProperty, &identity.name, "is assigned by the database")
            }
            _ if given.is_empty() && !self.updates_every_row() => {
                return Err(Error::new(Code::BadBody, "The body has no property to change."));
            }
            _ => return Ok(()),
        };
        Err(self.fault(code, 0, Some(name), format!("`{name}` {complaint}.")).into())
    }

    pub(super) fn contradiction(&self, row: usize, property: &Property) -> Fault {
        let (set, name) = (&self.set.name, &property.name);
        if property.is_among(&self.listed_by) {
            return self.fault(
                Code::BadBody,
                row,
                None,
                format!("The body puts this `{set}` in the lists of two entities, but it can be a member of only one."),
            );
        }
        let detail = format!("The body has this `{set}` twice, with different values of `{name}`.");
        self.fault(Code::BadBody, row, Some(name), detail)
    }
}
