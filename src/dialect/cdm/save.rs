//! The plan of a create or an update, for the class that the body has.

use std::sync::Arc;

use super::body::class::{mark, of_root, text_of};
use super::body::{Node, Reader};
use super::class::Class;
use super::stamps::Author;
use super::{Context, names, read, served};
use crate::catalog::{EntitySet, Permission, Property};
use crate::dialect::kit::resource::OneEntity;
use crate::engine::Session;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Action, Input, Query};
use crate::plan::Source;
use crate::plan::write::WritePlan;

pub struct Save<'a> {
    /// The addressed one, or one that inherits from it.
    pub set: &'a Arc<EntitySet>,
    pub plan: WritePlan,
    addressed: &'a Arc<EntitySet>,
    subtable: Option<&'a Arc<EntitySet>>,
    /// For a new entity, the column and the text of each value that it has.
    values: Vec<(&'a str, String)>,
}

impl<'a> Save<'a> {
    pub fn plan(
        context: &Context<'a>,
        addressed: &'a Arc<EntitySet>,
        id: Option<&[String]>,
        root: Node<'_>,
    ) -> Result<Self> {
        let action = if id.is_some() { Action::Update } else { Action::Insert };
        let class = of_root(context.model.catalog, addressed, &root)?;
        let given = root.members().map_err(|detail| Error::new(Code::BadBody, detail))?;
        let subtable = if let Class::Subtable(subtable) = class { Some(subtable) } else { None };
        // What a read gave can be sent back with no right on the subtable's own table.
        let is_base = || {
            given.iter().all(|(name, _)| name == "class" || names::find(addressed, name).is_some())
        };
        let set = match subtable {
            Some(subtable) if id.is_none() || !is_base() => {
                served(context.model.catalog, &subtable.name)?
            }
            _ => addressed,
        };

        let mut reader = Reader {
            model: context.model,
            faults: Vec::new(),
            tally: context.engine.planner(false).tally(),
        };
        let mut members = reader.members(set, given, action, "")?;
        if let Class::Marked { discriminator, value, .. } = class {
            reader.faults.extend(mark(&mut members, discriminator, value, action).err());
        }
        let identifying = set
            .properties
            .iter()
            .filter(|_| id.is_none() && (addressed.has_subtables || !set.cdm.ancestors.is_empty()));
        let values = identifying
            .filter_map(|it| Some((it.column.as_str(), text_of(&members, it)?)))
            .collect();

        let author = Author::new(context.engine.identity());
        let stamps = &|set: &EntitySet| author.stamps(set);
        let entity = OneEntity {
            input: Input::Entity(action, members),
            is_merge_patch: false,
            faults: reader.faults,
            stamps,
        };
        let plan = entity.plan(context.model.planner(context.engine), set, id, &Query::default());
        Ok(Self {
            set,
            plan: plan.map_err(|error| in_own_terms(context, set, error))?,
            addressed,
            subtable,
            values,
        })
    }

    /// No constraint reaches across the tables that inherit, and no definition either.
    pub async fn check_hierarchy(
        &self,
        context: &Context<'_>,
        session: &mut Session<'_>,
        id: Option<&[String]>,
    ) -> Result<()> {
        match (id, self.subtable) {
            (Some(id), Some(subtable)) => {
                let source = || Source::entity(self.addressed, &self.addressed.cdm.key, id);
                let query = Query { subtable: Some(subtable.name.clone()), ..Query::default() };
                if session
                    .count(&context.model.planner(context.engine).read(source()?, &query)?)
                    .await?
                    > Some(0)
                {
                    Ok(())
                } else if read::exists(context, session, source()?).await? {
                    Err(Error::new(
                        Code::BadBody,
                        format!(
                            "The entity is no `{}`, and cannot become one.",
                            subtable.cdm.element
                        ),
                    ))
                } else {
                    Err(Error::no_entity())
                }
            }
            (Some(_), None) => Ok(()),
            (None, _) => self.check_id_is_free(context, session).await,
        }
    }

    async fn check_id_is_free(
        &self,
        context: &Context<'_>,
        session: &mut Session<'_>,
    ) -> Result<()> {
        let ancestors = self.set.cdm.ancestors.iter().map(|&id| context.model.catalog.get(id));
        for set in ancestors.chain([self.set]) {
            let text = |part: &Arc<Property>| {
                Some(self.values.iter().find(|(column, _)| *column == part.column)?.1.clone())
            };
            let id: Vec<String> =
                set.cdm.key.iter().map(text).collect::<Option<_>>().unwrap_or_default();
            if id.is_empty() || set.is_hidden || !set.offers(Permission::Read) {
                continue;
            }
            for rows in [Some(set), set.soft_delete.as_ref().map(|it| &it.deleted)] {
                if let Some(rows) = rows
                    && read::exists(context, session, Source::entity(rows, &set.cdm.key, &id)?)
                        .await?
                {
                    let detail = format!(
                        "There is a `{}` `{}` already.",
                        set.cdm.element,
                        excerpt(&id.join(","))
                    );
                    return Err(Error::new(Code::Duplicate, detail));
                }
            }
        }
        Ok(())
    }
}

/// A reference to nothing makes the entity invalid, as any other wrong value does.
pub fn in_own_terms(context: &Context<'_>, set: &EntitySet, error: Error) -> Error {
    let name_of =
        |own: &str| names::find(set, own).map_or(own, |it| names::of_field(set, it)).to_owned();
    let error = context.model.in_own_terms(set, error, name_of);
    error
        .recoded(Code::NotFound, Code::InvalidValue)
        .recoded(Code::BrokenReference, Code::InvalidValue)
}
