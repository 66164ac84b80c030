//! An entity as JSON. Where each member is in a row is worked out once for all rows.

use std::sync::Arc;

use super::context::{Context, Subject};
use super::definition::HalMethod;
use super::exposure::{is_file, options};
use super::file::FileMember;
use super::model::{Endpoint, HalSet};
use super::url_template::{Link, UrlTemplate, write_link};
use crate::catalog::{Association, PerSet};
use crate::dialect::kit::resource::{
    Field, Plain, ReferenceValue, ToOne, WriteEntity, select_path,
};
use crate::dialect::kit::{LayoutCache, Request, negotiate};
use crate::engine::Prepared;
use crate::error::Result;
use crate::format::{JsonOptions, JsonSink};
use crate::operation::{Query, Read, Select};
use crate::plan::Selection;
use crate::value::{Cell, MemberName, Sink, decode};

/// A field, and the URL template of what it links to.
type ShownField<'a> = (Field<'a>, Option<UrlTemplate>);

pub struct Layout {
    members: Arc<Members>,
    options: JsonOptions,
}

pub type SetLayout = LayoutCache<Members>;
pub type Layouts = PerSet<SetLayout>;

pub struct Members(Vec<(MemberName, Member)>);

enum Member {
    Plain(Plain),
    Reference(ToOne, Option<Link>),
    File(FileMember),
}

impl<'a> Context<'a> {
    /// The fields that a GET shows, and what must be selected for them.
    pub(super) fn shown(&self, set: &'a HalSet) -> (Select, Vec<ShownField<'a>>) {
        let mut select = Select::nothing();
        let mut fields = Vec::new();
        for field in self.model.shown_fields(set) {
            let url_template = self.url_template_of(set, field);
            match field {
                Field::Value(property) if is_file(set, property) => {
                    FileMember::select(self, set, property, &mut select)
                }
                _ => {
                    for path in self.model.paths(field) {
                        select_path(&mut select, &path);
                    }
                }
            }
            for path in url_template.iter().flat_map(|it| &it.variables).flatten() {
                select_path(&mut select, path);
            }
            fields.push((field, url_template));
        }
        (select, fields)
    }

    /// Plans a read of the subject's entities as a GET shows them.
    pub(super) fn plan_shown(
        &self,
        layouts: &Layouts,
        subject: &Subject<'a>,
        query: Query,
        read: Read,
    ) -> Result<(Prepared, Layout)> {
        let Request { base_url, prefix, headers, .. } = self.request;
        let set = subject.set;
        let lay_out = |selection: &Selection| -> Result<Members> {
            let mut members = Vec::new();
            for (field, url_template) in self.shown(set).1 {
                members.push((
                    MemberName::new(field.name()),
                    self.member(set, selection, field, url_template)?,
                ));
            }
            Ok(Members(members))
        };
        let (plan, members) = layouts[&***set].plan(
            &[base_url, prefix],
            || self.shown(set).0,
            |select| self.plan(subject, Query { select, ..query }, read),
            lay_out,
        )?;
        Ok((plan, Layout { members, options: negotiate::json_options(headers) }))
    }

    fn url_template_of(&self, set: &HalSet, field: Field<'_>) -> Option<UrlTemplate> {
        match field {
            Field::Value(it) if is_file(set, it) => {
                self.url_template(set, &Endpoint::Download(it.name.clone()))
            }
            Field::Value(_) => None,
            Field::Reference(it) => {
                Some(self.url_template(self.model.target(it), &Endpoint::Get)?.through(&it.name))
            }
        }
    }

    fn member(
        &self,
        set: &'a Arc<HalSet>,
        selection: &Selection,
        field: Field<'a>,
        url_template: Option<UrlTemplate>,
    ) -> Result<Member> {
        let link =
            url_template.map(|url_template| url_template.in_rows_of(selection)).transpose()?;
        Ok(match field {
            Field::Value(property) if is_file(set, property) => {
                Member::File(FileMember::new(set, selection, property, link)?)
            }
            Field::Value(property) => {
                let replaces_column = |it: &&'a Arc<Association>| {
                    options(field).methods.is_none()
                        && self.model.exposes(set, Field::Reference(it), HalMethod::Get)
                };
                let replaced_by =
                    self.model.references_replacing(set, property).filter(replaces_column);
                Member::Plain(Plain::new(self.model, selection, property, replaced_by)?)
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
        for (name, member) in &self.members.0 {
            match member {
                Member::Plain(plain) => {
                    if let Some(cell) = plain.cell(cells)? {
                        name.write(sink);
                        decode(cell, &plain.cell_path.property.value_type, sink)?;
                    }
                }
                Member::Reference(to_one, link) => {
                    write_reference(name, to_one, link.as_ref(), cells, sink)?
                }
                Member::File(file) => {
                    name.write(sink);
                    file.write(cells, sink)?;
                }
            }
        }
        sink.end_object();
        Ok(())
    }
}

fn write_reference(
    name: &MemberName,
    to_one: &ToOne,
    link: Option<&Link>,
    cells: &[Cell<'_>],
    sink: &mut impl Sink,
) -> Result<()> {
    match to_one.value(cells) {
        ReferenceValue::Unreadable => {}
        ReferenceValue::Null => {
            name.write(sink);
            sink.null();
        }
        ReferenceValue::Key => {
            name.write(sink);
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
