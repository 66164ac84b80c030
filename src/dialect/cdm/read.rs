//! Lists, single entities, and the index of sets.

use std::sync::Arc;

use serde_json::json;

use super::class::{self, Class};
use super::context::{Context, all_served};
use super::layout::{self, Layout, Position};
use super::markup::{Markup, Syntax, begin_root};
use super::model::CdmSet;
use super::{names, sort};
use crate::catalog::Permission;
use crate::catalog::Property;
use crate::dialect::kit::resource::{Page, Parameters, Rows, Total, WriteEntity, equals};
use crate::dialect::kit::{Response, conditional, response};
use crate::engine::Prepared;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::{Encoder, JsonSink, XML_DECLARATION, XmlSink};
use crate::operation::Select;
use crate::operation::{Address, Query, Read, Version};
use crate::value::{Cell, Sink};

const DEFAULT_SIZE: i64 = 20;

/// Writes an entity among others in a list.
struct ListItemWriter(Arc<Layout>, Syntax);

/// Writes an entity as a whole document.
struct DocumentWriter(Arc<Layout>, Syntax);

pub async fn list(
    context: &Context<'_>,
    set: &Arc<CdmSet>,
    mut parameters: Parameters,
) -> Result<Response> {
    let index = parameters.take_number("pageNumber", 0)?.unwrap_or(0);
    let size =
        parameters.take_number("pageSize", 0)?.or(set.paging.default_limit).unwrap_or(DEFAULT_SIZE);
    let page =
        Page { index, size: context.session.most_rows(set).map_or(size, |most| most.min(size)) };
    let mut query = Query { offset: page.offset(), limit: Some(page.size), ..Query::default() };
    for list in parameters.take_all("sort") {
        query.sort.extend(sort::parse(context, set, &list)?);
    }
    let class = parameters.take("class")?;
    parameters.finish(["class", "pageNumber", "pageSize", "sort"])?;

    let unknown = |name: &str| class::unknown(context.model, set, name, Code::InvalidParameter);
    let found = class
        .as_ref()
        .map(|name| Class::find(context.model, set, name).ok_or_else(|| unknown(name)));
    let mut found = found.transpose()?;
    if let Some(Class::Discriminated { discriminator, value, is_listed: false }) = &mut found
        && class::without_package(value) != value
        && !has_class(context, set, discriminator, value).await?
    {
        *value = class::without_package(value).to_owned();
    }

    match &found {
        None | Some(Class::Own) => {}
        Some(Class::Subtable(subtable)) => query.subtable = Some(subtable.name.clone()),
        Some(Class::Discriminated { discriminator, value, .. }) => {
            query.filters.push(equals(vec![discriminator.name.clone()], value))
        }
    }

    query.count = Some(Total::mode(context.session, context.request));
    let (plan, layout) = plan_shown(context, set, None, query, context.request.list())?;
    let separator: &[u8] = if context.syntax.json.is_some() { b"," } else { b"" };
    let encoder = Rows::encoder(ListItemWriter(layout, context.syntax), separator);
    let (rows, total) =
        Total::of(context.session.run(&plan, Some(encoder)).await?, context.request)?;
    if total.number() == 0
        && let (Some(Class::Discriminated { is_listed: false, .. }), Some(name)) = (&found, &class)
    {
        return Err(unknown(name));
    }
    let [head, tail] = envelope(context.syntax, set, page, total.number());
    Ok(total.add_headers(response::ok(context.syntax.content_type(), rows.framed(head, tail))))
}

async fn has_class(
    context: &Context<'_>,
    set: &CdmSet,
    discriminator: &Property,
    value: &str,
) -> Result<bool> {
    let filters = vec![equals(vec![discriminator.name.clone()], value)];
    let query = Query {
        filters,
        limit: Some(1),
        ..Select::properties([discriminator.name.clone()]).into()
    };
    let plan = context.plan(Address::set(set), query, Read::OnlyRow)?;
    Ok(context.session.run(&plan, None).await?.row.is_some())
}

pub async fn one(context: &Context<'_>, set: &Arc<CdmSet>, id: &[String]) -> Result<Response> {
    let (plan, layout) =
        plan_shown(context, set, Some(id), Query::default(), Read::One(Version::WithLinks))?;
    let encoder = Rows::encoder(DocumentWriter(layout, context.syntax), b"");
    match context.session.run(&plan, Some(encoder)).await?.document {
        Some(document) => {
            conditional::entity(context.request.headers, context.syntax.content_type(), document)
        }
        None => Err(not_found(context, set, id).await),
    }
}

/// Plans a read of the entity with this id, or else of a list.
fn plan_shown(
    context: &Context<'_>,
    set: &CdmSet,
    id: Option<&[String]>,
    query: Query,
    read: Read,
) -> Result<(Prepared, Arc<Layout>)> {
    let layouts = &context.layouts[&**set];
    let (address, position, cache) = match id {
        Some(id) => (Address::entity(set, id), Position::Alone, &layouts.alone),
        None => (Address::set(set), Position::InList, &layouts.in_list),
    };
    cache.plan(
        &[],
        || layout::select(context.model, set, position),
        |select| context.plan(address, Query { select, ..query }, read),
        |selection| Layout::new(context.model, selection, position),
    )
}

/// `plan` must select one entity in [`Position::Alone`].
pub fn entity_encoder(context: &Context<'_>, plan: &Prepared) -> Result<Box<dyn Encoder>> {
    let layout = Layout::new(context.model, plan.selection()?, Position::Alone)?;
    Ok(Rows::encoder(DocumentWriter(layout.into(), context.syntax), b""))
}

/// The error for an entity that was not found, which may have been deleted.
pub async fn not_found(context: &Context<'_>, set: &CdmSet, id: &[String]) -> Error {
    let element = &set.element;
    let id_text = excerpt(&id.join(","));
    match is_deleted(context, set, id).await {
        Ok(true) => {
            Error::new(Code::Gone, format!("The `{element}` `{id_text}` has been deleted."))
        }
        Ok(false) => Error::new(Code::NotFound, format!("There is no `{element}` `{id_text}`.")),
        Err(error) => error,
    }
}

async fn is_deleted(context: &Context<'_>, set: &CdmSet, id: &[String]) -> Result<bool> {
    if set.soft_delete.is_none() {
        return Ok(false);
    }
    let address = Address::Deleted { set: set.name.clone(), key: id.to_vec() };
    let plan = context.plan(address, Query::default(), Read::Count)?;
    Ok(context.session.run(&plan, None).await?.count > Some(0))
}

pub fn index(context: &Context<'_>) -> Response {
    let sets = all_served(context.model).filter(|set| set.offers(Permission::Read));
    if context.syntax.json.is_some() {
        let sets: Vec<_> =
            sets.map(|set| json!({"name": set.name, "href": context.url(set)})).collect();
        return response::json(context.syntax.content_type(), &sets);
    }
    let mut body = Vec::from(XML_DECLARATION);
    let sink = &mut XmlSink::new(&mut body);
    begin_root("Sets", super::notice::NAMESPACE, sink);
    sink.begin_array();
    for set in sets {
        sink.member("Set");
        sink.attribute("href", &context.url(set));
        sink.text(&set.name);
    }
    sink.end_array();
    response::whole(context.syntax.content_type(), body)
}

/// The bytes before the entities, and the bytes after them.
fn envelope(syntax: Syntax, set: &CdmSet, page: Page, total: i64) -> [Vec<u8>; 2] {
    let numbers = [("pageSize", page.size), ("pageNumber", page.index), ("maxResults", total)];
    if syntax.json.is_some() {
        let members = numbers.map(|(name, number)| format!("\"{name}\":{number},")).concat();
        return [format!("{{{members}\"records\":[").into(), "]}".into()];
    }
    let mut head = Vec::from(XML_DECLARATION);
    let sink = &mut XmlSink::new(&mut head);
    begin_root(
        &set.list_element,
        set.list_namespace.as_deref().unwrap_or(names::namespace(set)),
        sink,
    );
    for (name, number) in numbers {
        sink.attribute(name, &number.to_string());
    }
    sink.begin_array();
    sink.end_array();
    let end_tag = head.iter().rposition(|&byte| byte == b'<').unwrap_or_default();
    let tail = [&head.split_off(end_tag)[..], b"\n"].concat();
    head.push(b'\n');
    [head, tail]
}

impl WriteEntity for ListItemWriter {
    fn write(&self, cells: &[Cell<'_>], out: &mut Vec<u8>) -> Result<()> {
        let Self(layout, syntax) = self;
        if let Some(options) = syntax.json {
            return layout.write(cells, &mut JsonSink::new(out, options));
        }
        let sink = &mut XmlSink::new(out);
        sink.member(&layout.set.element);
        if layout.set.list_namespace.is_some() {
            sink.default_namespace(names::namespace(&layout.set));
        }
        layout.write(cells, sink)?;
        out.push(b'\n');
        Ok(())
    }
}

impl WriteEntity for DocumentWriter {
    fn write(&self, cells: &[Cell<'_>], out: &mut Vec<u8>) -> Result<()> {
        let Self(layout, syntax) = self;
        if let Some(options) = syntax.json {
            return layout.write(cells, &mut JsonSink::new(out, options));
        }
        out.extend(XML_DECLARATION.bytes());
        let sink = &mut XmlSink::new(out);
        begin_root(&layout.set.element, names::namespace(&layout.set), sink);
        layout.write(cells, sink)?;
        out.push(b'\n');
        Ok(())
    }
}
