//! An entity as JSON. Where each member is in a row is worked out once for all rows.

use std::sync::Arc;

use super::exposure::is_file;
use super::file::FileMember;
use super::locator::{Link, Locator};
use super::{Context, Subject};
use crate::catalog::hal::Endpoint;
use crate::catalog::{Association, EntitySet};
use crate::definition::HalMethod;
use crate::dialect::kit::negotiate;
use crate::dialect::kit::resource::{Field, Lead, Plain, ToOne, WriteEntity, fetch};
use crate::error::Result;
use crate::format::{JsonOptions, JsonSink};
use crate::operation::{Address, Query};
use crate::plan::{ReadPlan, Selection, Source};
use crate::value::{Cell, Sink, decode};

pub const RESOURCE_URI: &str = "resourceUri";

pub struct Layout {
    members: Vec<(String, Member)>,
    options: JsonOptions,
}

enum Member {
    Plain(Plain),
    Reference(ToOne, Option<Link>),
    File(FileMember),
}

impl<'a> Context<'a> {
    pub(super) fn source(&self, subject: &Subject<'_>) -> Result<Source> {
        match &subject.id {
            Some(id) => Source::entity(subject.set, &subject.set.hal.key, id),
            None => {
                Source::resolve(self.model.catalog, &Address::Set { set: subject.set.name.clone() })
            }
        }
    }

    /// Adds to the query what the entities are shown with.
    pub(super) fn plan(
        &self,
        subject: &Subject<'a>,
        mut query: Query,
    ) -> Result<(ReadPlan, Layout)> {
        let (set, mut fields) = (&**subject.set, Vec::new());
        query.select = Some(Vec::new());
        for field in self.model.shown_fields(set) {
            let locator = self.locator_of(set, field);
            match field {
                Field::Value(property) if is_file(set, property) => {
                    FileMember::fetch(self, set, property, &mut query)
                }
                _ => self.model.paths(field).iter().for_each(|path| fetch(&mut query, path)),
            }
            locator
                .iter()
                .flat_map(|it| &it.variables)
                .flatten()
                .for_each(|path| fetch(&mut query, path));
            fields.push((field, locator));
        }
        let plan = self.model.planner(self.engine).read(self.source(subject)?, &query)?;
        let member = |(field, locator): (Field<'a>, Option<Locator>)| {
            Ok((field.name().to_owned(), self.member(set, &plan.selection, field, locator)?))
        };
        let members = fields.into_iter().map(member).collect::<Result<_>>()?;
        Ok((plan, Layout { members, options: negotiate::json_options(self.request.headers) }))
    }

    fn locator_of(&self, set: &EntitySet, field: Field<'_>) -> Option<Locator> {
        match field {
            Field::Value(it) if is_file(set, it) => {
                self.locator(set, &Endpoint::Download(it.name.clone()))
            }
            Field::Value(_) => None,
            Field::Reference(it) => {
                Some(self.locator(self.model.target(it), &Endpoint::Get)?.beyond(&it.name))
            }
        }
    }

    fn member(
        &self,
        set: &'a EntitySet,
        selection: &Selection,
        field: Field<'a>,
        locator: Option<Locator>,
    ) -> Result<Member> {
        let link = locator.map(|locator| locator.in_rows_of(selection)).transpose()?;
        Ok(match field {
            Field::Value(property) if is_file(set, property) => {
                Member::File(FileMember::new(selection, property, link)?)
            }
            Field::Value(property) => {
                let stands_in = |it: &&'a Arc<Association>| {
                    property.hal.methods.is_none()
                        && self.model.exposes(set, Field::Reference(it), HalMethod::Get)
                };
                let stand_ins = self.model.standing_for(set, property).filter(stands_in);
                Member::Plain(Plain::new(self.model, selection, property, stand_ins)?)
            }
            Field::Reference(association) => {
                Member::Reference(ToOne::new(self.model, selection, association)?, link)
            }
        })
    }
}

impl WriteEntity for Layout {
    fn write(&self, cells: &[Cell<'_>], out: &mut Vec<u8>) -> Result<()> {
        let sink = &mut JsonSink::new(out, self.options);
        sink.begin_object();
        for (name, member) in &self.members {
            match member {
                Member::Plain(plain) => {
                    if let Some(cell) = plain.cell(cells)? {
                        sink.member(name);
                        decode(cell, &plain.spot.property.value_type, sink)?;
                    }
                }
                Member::Reference(to_one, link) => {
                    write_reference(name, to_one, link.as_ref(), cells, sink)?
                }
                Member::File(file) => {
                    sink.member(name);
                    file.write(cells, sink)?;
                }
            }
        }
        sink.end_object();
        Ok(())
    }
}

fn write_reference(
    name: &str,
    to_one: &ToOne,
    link: Option<&Link>,
    cells: &[Cell<'_>],
    sink: &mut impl Sink,
) -> Result<()> {
    match to_one.lead(cells)? {
        Lead::Unseen => {}
        Lead::Nowhere => {
            sink.member(name);
            sink.null();
        }
        Lead::To(_) => {
            sink.member(name);
            sink.begin_object();
            write_link(link, cells, sink)?;
            for part in &to_one.key.0 {
                sink.member(&part.property.name);
                decode(part.cell(cells)?, &part.property.value_type, sink)?;
            }
            sink.end_object();
        }
    }
    Ok(())
}

pub fn write_link(link: Option<&Link>, cells: &[Cell<'_>], sink: &mut impl Sink) -> Result<()> {
    if let Some(url) = link.map(|link| link.url(cells)).transpose()?.flatten() {
        sink.member(RESOURCE_URI);
        sink.text(&url);
    }
    Ok(())
}
