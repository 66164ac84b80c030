//! The operation of a create or an update, for the class that the body has.

use std::sync::Arc;

use super::body::class::{apply_discriminator, of_root, text_of};
use super::body::{Node, Reader};
use super::class::Class;
use super::context::{Context, served};
use super::layout::{self, Position};
use super::model::{CdmSet, Model};
use super::names;
use super::stamps::Author;
use crate::catalog::{EntitySet, Permission, Property};
use crate::dialect::kit::conditional::links_check;
use crate::dialect::kit::resource::OneEntity;
use crate::engine::Prepared;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{
    Action, Address, Check, Input, Intent, Members, Preconditions, Query, ReadBack, Write,
};

pub struct Save<'a> {
    /// The addressed set, or one that inherits from it.
    pub set: &'a Arc<CdmSet>,
    pub plan: Prepared,
}

impl<'a> Save<'a> {
    pub fn plan(
        context: &Context<'a>,
        addressed: &'a Arc<CdmSet>,
        id: Option<&[String]>,
        root: Node<'_>,
        mut preconditions: Preconditions,
    ) -> Result<Self> {
        let model = context.model;
        let action = if id.is_some() { Action::Update } else { Action::Insert };
        let class = of_root(model, addressed, &root)?;
        let given = root.members().map_err(|detail| Error::new(Code::BadBody, detail))?;
        let subtable = if let Class::Subtable(subtable) = class { Some(subtable) } else { None };
        // A body with only the addressed set's fields needs no privilege on the subtable, so that
        // the answer to a read can be sent back.
        let is_base = || {
            given.iter().all(|(name, _)| name == "class" || names::find(addressed, name).is_some())
        };
        let set = match subtable {
            Some(subtable) if id.is_none() || !is_base() => served(model, &subtable.name)?,
            _ => addressed,
        };
        let mut reader = Reader { model, faults: Vec::new(), tally: context.session.tally() };
        let mut members = reader.members(set, given, action, "")?;
        if let Class::Discriminated { discriminator, value, .. } = class
            && let Err(fault) = apply_discriminator(&mut members, discriminator, value, action)
        {
            reader.faults.push(fault);
        }

        // Neither constraints nor definitions reach across inheriting tables, so these checks do.
        preconditions.checks = match (id, subtable) {
            (Some(id), Some(subtable)) => is_of_class(addressed, id, subtable).into(),
            (None, _) if addressed.has_subtables || !set.outline.ancestors.is_empty() => {
                id_is_free(model, set, &members)
            }
            _ => Vec::new(),
        };
        let shown = || layout::select(model, set, Position::Alone);
        if let Some(check) = links_check(context.request.headers, shown)? {
            preconditions.checks.push(check);
        }
        let read_back =
            if set.offers(Permission::Read) { ReadBack::Saved(shown()) } else { ReadBack::Nothing };

        let author = Author::new(context.session.identity());
        let stamps = |set: &EntitySet| author.stamps(&model.sets[set]);
        let mut entity = OneEntity::new(Input::Entity(action, members), reader.faults);
        entity.stamps = &stamps;
        let (address, intent) = match id {
            Some(id) => (Address::entity(set, id), Intent::Update),
            None => (Address::set(set), Intent::Create),
        };
        let write = Write { change: entity.to_change(intent), preconditions, read_back };
        let plan = context.plan(address, Query::default(), write);
        Ok(Self { set, plan: plan.map_err(|error| translate_error(context, set, error))? })
    }
}

fn is_of_class(addressed: &CdmSet, id: &[String], class: &CdmSet) -> [Check; 2] {
    let address = || Address::entity(addressed, id);
    let of_class = Query { subtable: Some(class.name.clone()), ..Query::default() };
    let detail =
        format!("The entity is not a `{}`, and its class cannot be changed.", class.element);
    [
        Check::Exists {
            address: address(),
            query: Query::default(),
            otherwise: Error::no_entity(),
        },
        Check::Exists {
            address: address(),
            query: of_class,
            otherwise: Error::new(Code::BadBody, detail),
        },
    ]
}

/// Checks that a new entity's id is in use neither in `set` nor in a set that `set` inherits from.
fn id_is_free(model: Model<'_>, set: &Arc<CdmSet>, members: &Members<'_>) -> Vec<Check> {
    let given = |part: &Arc<Property>| {
        text_of(members, set.properties.iter().find(|own| own.column == part.column)?)
    };
    let check = |holder: &Arc<CdmSet>| {
        let key: Vec<String> = holder.id.iter().map(given).collect::<Option<_>>()?;
        if key.is_empty() || holder.is_hidden || !holder.offers(Permission::Read) {
            return None;
        }
        let detail =
            format!("There is a `{}` `{}` already.", holder.element, excerpt(&key.join(",")));
        Some(Check::KeyIsFree {
            set: holder.origin?,
            key,
            otherwise: Error::new(Code::Duplicate, detail),
        })
    };
    let ancestors = set.outline.ancestors.iter().map(|&id| &model.sets[id]);
    ancestors.chain([set]).filter_map(check).collect()
}

/// Puts CDM's field names into the error. A reference to a missing entity counts as an invalid
/// value.
pub fn translate_error(context: &Context<'_>, set: &CdmSet, error: Error) -> Error {
    let name_of =
        |own: &str| names::find(set, own).map_or(own, |it| names::of_field(set, it)).to_owned();
    let error = context.model.translate_error(set, error, name_of);
    error
        .recoded(Code::NotFound, Code::InvalidValue)
        .recoded(Code::BrokenReference, Code::InvalidValue)
}
