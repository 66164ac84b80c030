//! Finds the relationship that an embed means, by its target and its hint.

use std::sync::Arc;

use serde_json::{Value, json};

use super::error::{Pgrst, similar};
use super::model::table_name;
use super::parse::EmbedItem;
use super::resolve::Resolver;
use crate::catalog::{ColumnPair, EntitySet, Join, Multiplicity, Relationship, SetKind};
use crate::error::{Error, Result, excerpt};

impl<'a> Resolver<'a> {
    pub fn relationship(
        &self,
        from: &EntitySet,
        embed: &EmbedItem,
    ) -> Result<&'a Arc<Relationship>> {
        let all = &self.relational.table(from).relationships;
        let is_in_schema = |it: &&Arc<Relationship>| {
            self.catalog.get(it.association.target).relation.schema == self.schema
        };
        let by_name = |is_kind: fn(&Join) -> bool| {
            all.iter()
                .filter(is_in_schema)
                .find(|it| is_kind(&it.join) && it.association.name == embed.target)
        };
        // A function takes the place of the foreign keys to a table of its name.
        if let Some(function) = by_name(|it| matches!(it, Join::Function(_))) {
            return Ok(function);
        }
        let fitting =
            Vec::from_iter(all.iter().filter(is_in_schema).filter(|it| self.fits(from, it, embed)));
        match fitting[..] {
            [only] => Ok(only),
            [] => by_name(|it| matches!(it, Join::Declared))
                .ok_or_else(|| self.no_relationship(from, embed)),
            _ => Err(self.ambiguous(from, &embed.target, &fitting)),
        }
    }

    fn fits(
        &self,
        from: &EntitySet,
        Relationship { association, join }: &Relationship,
        EmbedItem { target, hint, .. }: &EmbedItem,
    ) -> bool {
        let to = self.catalog.get(association.target);
        let names_table = table_name(to, self.catalog) == target;
        let only_pair = if let [pair] = &association.columns[..] { Some(pair) } else { None };
        let is_near = |name: &String| only_pair.is_some_and(|it| it.near.name == *name);
        let is_far = |name: &String| only_pair.is_some_and(|it| it.far.name == *name);
        let is_to_parent = association.multiplicity == Multiplicity::ManyToOne;
        let is_recursive = from.origin == Some(association.target);
        match (join, hint) {
            // Both directions lead to the same table, so its name means the children, and a column means the parent.
            (Join::ForeignKey { .. }, None) if is_recursive => {
                if is_to_parent {
                    is_near(target)
                } else {
                    names_table
                }
            }
            (Join::ForeignKey { .. }, Some(hint)) if is_recursive => {
                names_table && !is_to_parent && is_far(hint)
            }
            (Join::ForeignKey { constraint, .. }, None) => {
                names_table
                    || ((constraint == target || is_near(target))
                        && !matches!(to.kind, SetKind::View | SetKind::MaterializedView))
            }
            (Join::ForeignKey { constraint, .. }, Some(hint)) => {
                names_table && (constraint == hint || is_near(hint) || is_far(hint))
            }
            (Join::Junction { .. }, hint) => {
                let junction = association
                    .junction
                    .as_ref()
                    .map(|it| table_name(self.catalog.get(it.set), self.catalog));
                names_table
                    && !is_recursive
                    && hint.as_deref().is_none_or(|hint| junction == Some(hint))
            }
            (Join::Function(_) | Join::Declared, _) => false,
        }
    }

    fn no_relationship(
        &self,
        from: &EntitySet,
        EmbedItem { target, hint, .. }: &EmbedItem,
    ) -> Error {
        let message = format!(
            "Could not find a relationship between '{}' and '{}'.",
            table_name(from, self.catalog),
            excerpt(target)
        );
        let by_hint = hint
            .as_deref()
            .map(|hint| format!(" and has the name '{}'", excerpt(hint)))
            .unwrap_or_default();
        let error = Pgrst::NoRelationship.detailed(
            message,
            format!("No foreign key leads there in the schema '{}'{by_hint}.", self.schema),
        );
        let targets = self
            .relational
            .table(from)
            .relationships
            .iter()
            .map(|it| self.catalog.get(it.association.target))
            .filter(|it| it.is_usable());
        similar(
            error,
            target,
            targets.map(|it| table_name(it, self.catalog)).filter(|name| name != target),
        )
    }

    fn ambiguous(&self, from: &EntitySet, target: &str, fitting: &[&Arc<Relationship>]) -> Error {
        let (details, hints): (Vec<Value>, Vec<String>) =
            fitting.iter().map(|it| self.describe(from, it)).unzip();
        let message = format!(
            "More than one relationship leads from '{}' to '{target}'.",
            table_name(from, self.catalog)
        );
        Pgrst::AmbiguousRelationship
            .detailed(message, details)
            .hint(format!("Write one of these in place of '{target}': {}.", hints.join(", ")))
    }

    /// The relationship for the details of an error, and the embed that would choose it.
    fn describe(
        &self,
        from: &EntitySet,
        Relationship { association, join }: &Relationship,
    ) -> (Value, String) {
        let name = |set| table_name(self.catalog.get(set), self.catalog);
        let (from, to) = (table_name(from, self.catalog), name(association.target));
        let near =
            |pairs: &[ColumnPair]| Vec::from_iter(pairs.iter().map(|it| &*it.near.name)).join(", ");
        let far =
            |pairs: &[ColumnPair]| Vec::from_iter(pairs.iter().map(|it| &*it.far.name)).join(", ");
        let pairs = &association.columns;
        let (hint, columns) = match (join, &association.junction) {
            (Join::Junction { constraints: [first, second] }, Some(junction)) => (
                name(junction.set),
                format!("{first}({}) and {second}({})", far(pairs), near(&junction.columns)),
            ),
            (Join::ForeignKey { constraint, .. }, _) => {
                (constraint.as_str(), format!("{from}({}) and {to}({})", near(pairs), far(pairs)))
            }
            _ => ("", String::new()),
        };
        let is_unique = matches!(join, Join::ForeignKey { is_unique: true, .. });
        let cardinality = if is_unique { Multiplicity::OneToOne } else { association.multiplicity }
            .name()
            .replace('_', "-");
        (
            json!({"cardinality": cardinality, "embedding": format!("{from} with {to}"), "relationship": format!("{hint} using {columns}")}),
            format!("'{to}!{hint}'"),
        )
    }
}
