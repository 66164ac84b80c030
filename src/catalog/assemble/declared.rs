//! Associations that only a definition gives, and compositions.

use std::sync::Arc;

use super::assembly::Assembly;
use super::draft::{Draft, Drafts, column_names};
use crate::catalog::{
    Association, ColumnPair, Junction, Multiplicity, Permission, Property, SetId, SetKind,
};
use crate::definition::{AssociationDefinition, AssociationKind, Problem, Spot};
use crate::value::Kind;

type Columns = Vec<Arc<Property>>;

impl Assembly<'_> {
    pub(super) fn declare(
        &self,
        owner: SetId,
        kind: AssociationKind,
        definition: &AssociationDefinition,
        drafts: &Drafts<'_>,
        inferred: &[(Association, Option<bool>)],
        spot: &Spot<'_>,
    ) -> Result<Association, Problem> {
        let set = |key: &str, name: &Option<String>| -> Result<SetId, Problem> {
            let name = name.as_deref().unwrap_or_default();
            drafts
                .by_name
                .get(name)
                .copied()
                .ok_or_else(|| spot.at(key).error(self.no_relation(name, drafts)))
        };
        let columns =
            |key: &str, set: SetId, names: &Option<Vec<String>>| -> Result<Columns, Problem> {
                let Draft { key: default, plain_name, .. } = &drafts[set];
                match names {
                    Some(names) => drafts[set]
                        .defined_names()
                        .columns(names)
                        .map_err(|complaint| spot.at(key).error(complaint)),
                    None if default.is_empty() => {
                        Err(spot.error(format!("needs `{key}`, since `{plain_name}` has no key")))
                    }
                    None => Ok(default.clone()),
                }
            };
        let target = set("target", &definition.target)?;
        let near = columns("columns", owner, &definition.columns)?;
        let far = columns("target_columns", target, &definition.target_columns)?;
        let multiplicity = match kind {
            AssociationKind::ManyToOne => Multiplicity::ManyToOne,
            AssociationKind::OneToOne => Multiplicity::OneToOne,
            AssociationKind::OneToMany => Multiplicity::OneToMany,
            AssociationKind::ManyToMany => Multiplicity::ManyToMany,
        };
        if multiplicity.is_single() && !drafts[target].is_unique(&column_names(&far)) {
            return Err(spot.error(format!(
                "could lead to several rows, since `target_columns` are not unique; give `{}` a unique index or a `key` on those columns",
                drafts[target].plain_name
            )));
        }
        let reversed = |pairs: Vec<ColumnPair>| pairs.iter().map(ColumnPair::reversed).collect();
        let (pairs, junction) = match multiplicity {
            Multiplicity::ManyToOne => (paired(&near, &far, spot)?, None),
            Multiplicity::ManyToMany => {
                let set = set("via", &definition.via)?;
                let onward = paired(
                    &columns("via_target_columns", set, &definition.via_target_columns)?,
                    &far,
                    spot,
                )?;
                let back =
                    paired(&columns("via_columns", set, &definition.via_columns)?, &near, spot)?;
                (reversed(back), Some(Junction { set, columns: onward }))
            }
            _ => (reversed(paired(&far, &near, spot)?), None),
        };

        let mut association =
            Association { junction, ..Association::unnamed(multiplicity, target, pairs) };
        let is_same = |other: &&Association| -> bool {
            let is_own = |pair: &ColumnPair| {
                association.columns.iter().any(|own| Arc::ptr_eq(&own.far, &pair.far))
            };
            other.leads_to_children() && other.columns.iter().all(is_own)
        };
        match inferred.iter().map(|(other, _)| other).find(is_same) {
            Some(foreign_key) => association.on_delete = foreign_key.on_delete,
            None => {
                association.is_composition = multiplicity == Multiplicity::OneToMany
                    && drafts[target].allows(Permission::Delete)
                    && why_not_composition(&association, &drafts[owner], drafts).is_none()
            }
        }
        Ok(association)
    }
}

pub fn compose(
    association: &mut Association,
    definition: &AssociationDefinition,
    owner: &Draft<'_>,
    drafts: &Drafts<'_>,
    spot: &Spot<'_>,
) -> Result<(), Problem> {
    if association.multiplicity == Multiplicity::ManyToOne {
        association.owns_target = definition.composition == Some(true);
        let are_tables = [owner, &drafts[association.target]]
            .iter()
            .all(|it| it.relation.kind == SetKind::Table);
        if association.owns_target && !are_tables {
            return Err(spot.at("composition").error("is not possible: both ends must be tables"));
        }
        return Ok(());
    }
    association.is_composition = definition.composition.unwrap_or(association.is_composition);
    if association.is_composition
        && let Some(reason) = why_not_composition(association, owner, drafts)
    {
        return Err(spot.at("composition").error(format!("is not possible: {reason}")));
    }
    Ok(())
}

/// Why deleting the targets with their owner would not be safe.
fn why_not_composition(
    association: &Association,
    owner: &Draft<'_>,
    drafts: &Drafts<'_>,
) -> Option<&'static str> {
    let near: Vec<String> =
        association.columns.iter().map(|pair| pair.near.column.clone()).collect();
    if !association.leads_to_children() {
        Some("the targets of a many-to-many do not belong to one entity")
    } else if [owner, &drafts[association.target]]
        .iter()
        .any(|draft| draft.relation.kind != SetKind::Table)
    {
        Some("both ends must be tables")
    } else if !owner.is_indexed(&near) {
        Some("`columns` have no unique index, so several entities may share the same targets")
    } else {
        None
    }
}

/// Pairs the columns of a join. Two types must share their operators, or one must widen to the
/// other without loss, since any other cast could fail or round.
fn paired(
    referencing: &Columns,
    referenced: &Columns,
    spot: &Spot<'_>,
) -> Result<Vec<ColumnPair>, Problem> {
    if referencing.len() != referenced.len() {
        let [one, other] =
            [referencing, referenced].map(|columns| column_names(columns).join("`, `"));
        return Err(spot.error(format!(
            "joins `{one}` with `{other}`, but the two lists must have the same number of columns"
        )));
    }
    let pair = |(near, far): (&Arc<Property>, &Arc<Property>)| {
        let (one, other) = (&near.value_type, &far.value_type);
        let is_widened = matches!(
            (&one.kind, &other.kind),
            (Kind::Text, Kind::Text)
                | (Kind::SmallInt | Kind::Integer | Kind::BigInt, Kind::Numeric)
        );
        if other.operators.is_some() && (one.shares_operators(other) || is_widened) {
            return Ok(ColumnPair::of_foreign_key(near.clone(), far.clone()));
        }
        Err(spot.error(format!(
            "joins `{}` ({}) with `{}` ({}), which cannot be compared",
            near.column, one.label, far.column, other.label
        )))
    };
    referencing.iter().zip(referenced).map(pair).collect()
}
