//! Ids, classes and managed columns, for CDM.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::draft::{Draft, column_names};
use super::key::if_readable;
use super::relate::Related;
use super::{Assembly, Drafts};
use crate::catalog::{CdmSet, Multiplicity, Property};
use crate::definition::{CdmField, CdmSetDefinition, Managed, Naming};
use crate::value::{self, Kind};

const BY_NAME: [(&str, Managed); 4] = [
    ("created", Managed::Created),
    ("created_by", Managed::CreatedBy),
    ("updated", Managed::Updated),
    ("updated_by", Managed::UpdatedBy),
];

impl Assembly<'_> {
    /// A table inherits no constraints, but is addressed as its parent is.
    pub(super) fn inherit_ids(&self, drafts: &Drafts<'_>, sets: &mut [CdmSet]) {
        for descent in &self.found.descendants {
            let [parent, subtable] =
                [descent.ancestor, descent.relation].map(|it| drafts.by_oid.get(&it));
            let Some((parent, subtable)) = parent.zip(subtable) else { continue };
            sets[subtable.0].ancestors.push(*parent);
            if sets[subtable.0].key.is_empty()
                && let Ok(key) = drafts[*subtable].columns(&column_names(&sets[parent.0].key))
                && key.iter().all(|part| part.is_shown())
            {
                sets[subtable.0].key = key;
            }
        }
    }
}

impl Draft<'_> {
    pub(super) fn for_cdm(&mut self, related: &Related) -> CdmSet {
        let absent = CdmSetDefinition::default();
        let defined = self.defined().map_or(&absent, |set| &set.cdm);
        let element = Naming::Unchanged.name(defined.element.as_ref(), &self.name);
        let key = match &defined.key {
            Some(names) => self.functional_key(names),
            None => Ok(self.uuid(related).map_or_else(|| self.key.clone(), |it| vec![it.clone()])),
        };
        let (discriminator, managed) = (self.discriminator(defined), self.managed(defined));
        self.accept(&["cdm"], self.check_elements(related));
        CdmSet {
            is_enabled: defined.enabled != Some(false),
            list_element: Naming::Unchanged
                .name(defined.list_element.as_ref(), &format!("{element}s")),
            element,
            namespace: defined.namespace.clone().map(|it| it.0),
            list_namespace: defined.list_namespace.clone().map(|it| it.0),
            key: self.accept(&["cdm", "key"], key.map(if_readable)),
            discriminator: self.accept(&["cdm", "discriminator"], discriminator),
            ancestors: Vec::new(),
            classes: defined.classes.clone(),
            managed: self.accept(&["cdm", "managed"], managed),
        }
    }

    /// One of another name may be a token or a reference, so it must look like an id.
    fn uuid(&self, related: &Related) -> Option<&Arc<Property>> {
        let candidates = self.properties.iter().map(|(_, property)| property).filter(|it| {
            matches!(it.value_type.kind, Kind::Uuid)
                && it.is_published()
                && it.file.is_none()
                && self.is_unique(std::slice::from_ref(&it.column))
        });
        let is_reference = |property: &Property| {
            let to_ones = related.associations.iter().map(|(association, _)| association);
            let to_ones = to_ones.filter(|it| it.multiplicity == Multiplicity::ManyToOne);
            property.is_among(to_ones.flat_map(|it| &it.columns).map(|pair| &pair.near))
        };
        let rank = |property: &Property| match property {
            _ if property.column.eq_ignore_ascii_case("uuid") => Some(0),
            _ if property.is_among(&self.key) => Some(1),
            _ => (!property.is_nullable && !is_reference(property)).then_some(2),
        };
        let ranked = candidates.filter_map(|property| Some((rank(property)?, property)));
        ranked.min_by_key(|&(rank, _)| rank).map(|(_, property)| property)
    }

    fn discriminator(&self, defined: &CdmSetDefinition) -> Result<Option<Arc<Property>>, String> {
        let Some(name) = &defined.discriminator else { return Ok(None) };
        let property = self.property(name).ok_or_else(|| self.no_column(name))?;
        if !property.is_published() {
            return Err("is hidden or write-only, and `class` would give it away".into());
        }
        for (class, text) in &defined.classes {
            value::parse(text, &property.value_type).map_err(|expected| {
                format!("cannot hold `{text}`, the value of `{class}`; expected {expected}")
            })?;
        }
        Ok(Some(property.clone()).filter(|it| it.is_readable))
    }

    fn managed(&self, defined: &CdmSetDefinition) -> Result<Vec<(Arc<Property>, Managed)>, String> {
        let Some(named) = &defined.managed else {
            let by_name = self.properties.iter().filter_map(|(own, property)| {
                let name = Naming::Snake.spell(own);
                let &(_, kind) = BY_NAME.iter().find(|(known, _)| *known == name)?;
                let is_text = matches!(property.value_type.kind, Kind::Text);
                (suits(property, kind) && (is_text || kind.is_time()))
                    .then(|| (property.clone(), kind))
            });
            return Ok(by_name.collect());
        };
        let column = |(name, &kind): (&String, &Managed)| match self.property(name) {
            Some(property) if suits(property, kind) => Ok((property.clone(), kind)),
            Some(_) if kind.is_time() => Err(format!("has `{name}`, which cannot be given a time")),
            Some(_) => Err(format!("has `{name}`, which cannot be given the name of a caller")),
            None => Err(self.no_column(name)),
        };
        named.iter().map(column).collect()
    }

    /// A body is read by local names alone.
    fn check_elements(&self, related: &Related) -> Result<(), String> {
        let properties = self.properties.iter().map(|(_, it)| it).filter(|it| it.is_published());
        if let Some(it) =
            properties.clone().find(|it| it.cdm.attribute && it.value_type.kind.is_structured())
        {
            return Err(format!("cannot have `{}` as an attribute, as it is no scalar", it.column));
        }
        let associations = related.associations.iter().map(|(it, _)| (&it.name, &it.cdm));
        let fields: Vec<(&String, &CdmField)> =
            properties.map(|it| (&it.name, &it.cdm)).chain(associations).collect();
        let mut taken: BTreeMap<&str, &str> = BTreeMap::new();
        for (own, element) in
            fields.iter().filter_map(|(own, it)| Some((own, it.element.as_ref()?)))
        {
            let element = element.as_str();
            let namesake = fields.iter().find(|(name, _)| *name == element && name != own);
            if taken.insert(element, own).is_some() || namesake.is_some() {
                return Err(format!("has two fields that are called `{element}`"));
            }
        }
        Ok(())
    }
}

fn suits(property: &Property, kind: Managed) -> bool {
    !property.is_computed
        && match property.value_type.kind {
            Kind::Timestamp | Kind::TimestampTz | Kind::Date => kind.is_time(),
            Kind::Text | Kind::Uuid | Kind::SmallInt | Kind::Integer | Kind::BigInt => {
                !kind.is_time()
            }
            _ => false,
        }
}
