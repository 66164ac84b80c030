//! Lists, single entities, and the sets that there are.

use std::sync::Arc;

use serde_json::json;

use super::class::{self, Class};
use super::layout::{Layout, Position, fetch_all};
use super::markup::{Markup, Syntax, begin_root};
use super::{Context, names, sort};
use crate::catalog::{EntitySet, Permission};
use crate::dialect::kit::resource::{Page, Parameters, Rows, WriteEntity, equals, version};
use crate::dialect::kit::{Response, conditional, response};
use crate::engine::Session;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::{JsonSink, XML_DECLARATION, XmlSink};
use crate::operation::{Address, Query};
use crate::plan::{ReadPlan, Source};
use crate::value::{Cell, Sink};

const DEFAULT_SIZE: i64 = 20;

struct Listed(Layout, Syntax);

/// One entity as a whole document.
pub struct Rendered {
    pub body: Vec<u8>,
    pub version: String,
}

pub async fn list(
    context: &Context<'_>,
    set: &Arc<EntitySet>,
    mut parameters: Parameters,
) -> Result<Response> {
    let index = parameters.take_number("pageNumber", 0)?.unwrap_or(0);
    let size =
        parameters.take_number("pageSize", 0)?.or(set.paging.default_limit).unwrap_or(DEFAULT_SIZE);
    let page = Page {
        index,
        size: context.engine.planner(false).most_rows(set).map_or(size, |most| most.min(size)),
    };
    let mut query = Query { offset: page.offset(), limit: Some(page.size), ..Query::default() };
    for list in parameters.take_all("sort") {
        query.sort.extend(sort::parse(context, set, &list)?);
    }
    let class = parameters.take("class")?;
    parameters.finish(["class", "pageNumber", "pageSize", "sort"])?;

    let unknown =
        |name: &str| class::unknown(context.model.catalog, set, name, Code::InvalidParameter);
    let found = class
        .as_ref()
        .map(|name| Class::find(context.model.catalog, set, name).ok_or_else(|| unknown(name)));
    let found = found.transpose()?;
    match &found {
        None | Some(Class::Own) => {}
        Some(Class::Subtable(subtable)) => query.subtable = Some(subtable.name.clone()),
        Some(Class::Marked { discriminator, value, .. }) => {
            query.filters.push(equals(vec![discriminator.name.clone()], value))
        }
    }
    let source = Source::resolve(context.model.catalog, &Address::Set { set: set.name.clone() })?;
    let (plan, layout) = plan(context, source, Position::InList, query)?;
    let separator: &[u8] = if context.syntax.json.is_some() { b"," } else { b"" };
    let rows = Rows::new(Listed(layout, context.syntax), separator);
    let (rows, total) = rows.read(context.engine, context.request, plan).await?;
    if let (0, Some(Class::Marked { is_listed: false, value, .. })) = (total.number(), &found) {
        return Err(unknown(value));
    }
    let [head, tail] = envelope(context.syntax, set, page, total.number());
    Ok(total.add_headers(response::ok(context.syntax.content_type(), rows.framed(head, tail))))
}

pub async fn one(context: &Context<'_>, set: &Arc<EntitySet>, id: &[String]) -> Result<Response> {
    match show(context, &mut Session::reading(context.engine), set, id).await? {
        Some(Rendered { body, version }) => conditional::tagged(
            context.request.headers,
            &version,
            context.syntax.content_type(),
            body,
        ),
        None => Err(absent(context, set, id).await),
    }
}

pub async fn show(
    context: &Context<'_>,
    session: &mut Session<'_>,
    set: &Arc<EntitySet>,
    id: &[String],
) -> Result<Option<Rendered>> {
    let (mut plan, layout) =
        plan(context, Source::entity(set, &set.cdm.key, id)?, Position::Alone, Query::default())?;
    plan.with_version = true;
    let Some(row) = session.one(&plan).await? else { return Ok(None) };
    let (cells, mut body) = (row.cells()?, Vec::with_capacity(4 * row.size_bytes()));
    if let Some(options) = context.syntax.json {
        layout.write(&cells, &mut JsonSink::new(&mut body, options))?;
    } else {
        body.extend(XML_DECLARATION.bytes());
        let sink = &mut XmlSink::new(&mut body);
        begin_root(&set.cdm.element, names::namespace(set), sink);
        layout.write(&cells, sink)?;
        body.push(b'\n');
    }
    Ok(Some(Rendered { body, version: version(&plan.selection, &row)? }))
}

/// The error for an entity that was not found, which may have been deleted.
pub async fn absent(context: &Context<'_>, set: &EntitySet, id: &[String]) -> Error {
    let (element, id_text) = (&set.cdm.element, excerpt(&id.join(",")));
    let is_deleted = async {
        let Some(soft) = &set.soft_delete else { return Ok(false) };
        exists(
            context,
            &mut Session::reading(context.engine),
            Source::entity(&soft.deleted, &set.cdm.key, id)?,
        )
        .await
    };
    match is_deleted.await {
        Ok(true) => {
            Error::new(Code::Gone, format!("The `{element}` `{id_text}` has been deleted."))
        }
        Ok(false) => Error::new(Code::NotFound, format!("There is no `{element}` `{id_text}`.")),
        Err(error) => error,
    }
}

pub async fn exists(
    context: &Context<'_>,
    session: &mut Session<'_>,
    source: Source,
) -> Result<bool> {
    let plan = context.model.planner(context.engine).read(source, &Query::default())?;
    Ok(session.count(&plan).await? > Some(0))
}

pub fn index(context: &Context<'_>) -> Response {
    let sets = context
        .model
        .catalog
        .sets()
        .filter(|set| set.cdm.is_enabled && set.offers(Permission::Read));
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

pub fn plan(
    context: &Context<'_>,
    source: Source,
    position: Position<'_>,
    mut query: Query,
) -> Result<(ReadPlan, Layout)> {
    fetch_all(context.model, &source.set, position, &mut query);
    let planner = context.model.planner(context.engine);
    let mut plan = planner.read(source, &query)?;
    planner.bound_expansions(&mut plan.selection);
    let layout = Layout::new(context.model, &plan.selection, position)?;
    Ok((plan, layout))
}

/// What comes before the entities, and after.
fn envelope(syntax: Syntax, set: &EntitySet, page: Page, total: i64) -> [Vec<u8>; 2] {
    let numbers = [("pageSize", page.size), ("pageNumber", page.index), ("maxResults", total)];
    if syntax.json.is_some() {
        let members = numbers.map(|(name, number)| format!("\"{name}\":{number},")).concat();
        return [format!("{{{members}\"records\":[").into(), "]}".into()];
    }
    let mut head = Vec::from(XML_DECLARATION);
    let sink = &mut XmlSink::new(&mut head);
    begin_root(
        &set.cdm.list_element,
        set.cdm.list_namespace.as_deref().unwrap_or(names::namespace(set)),
        sink,
    );
    numbers.iter().for_each(|(name, number)| _ = sink.attribute(name, &number.to_string()));
    sink.begin_array();
    sink.end_array();
    let end_tag = head.iter().rposition(|&byte| byte == b'<').unwrap_or_default();
    let tail = [&head.split_off(end_tag)[..], b"\n"].concat();
    head.push(b'\n');
    [head, tail]
}

impl WriteEntity for Listed {
    fn write(&self, cells: &[Cell<'_>], out: &mut Vec<u8>) -> Result<()> {
        let Self(layout, syntax) = self;
        if let Some(options) = syntax.json {
            return layout.write(cells, &mut JsonSink::new(out, options));
        }
        let sink = &mut XmlSink::new(out);
        sink.member(&layout.set.cdm.element);
        if layout.set.cdm.list_namespace.is_some() {
            sink.default_namespace(names::namespace(&layout.set));
        }
        layout.write(cells, sink).map(|()| out.push(b'\n'))
    }
}
