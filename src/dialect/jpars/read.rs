//! Entities, their attributes, and lists.

use http::{Method, StatusCode};

use super::Context;
use super::fault::{NULL_ATTRIBUTE, UNKNOWN_ATTRIBUTE};
use super::parameters::{FIRST_RESULT, Fields, MAX_RESULTS, Span};
use super::route::{Attribute, Entity};
use super::show::{
    Document, Frame, Layout, Page, Report, Rows, Syntax, query_for, scalar_text, write_value,
};
use super::unit::Version;
use crate::catalog::Property;
use crate::dialect::kit::response::{self, BYTES};
use crate::dialect::kit::{Response, conditional, negotiate};
use crate::engine::{ListOptions, Session, version_at};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{CountMode, Query};
use crate::plan::{Planner, ReadPlan, Source};
use crate::value::{Kind, Sink, content};

/// A list that may be read in pages.
pub struct Collection<'a> {
    pub name: &'a str,
    pub source: Source,
    pub page: Option<i64>,
    pub hinted: Span,
}

impl Context<'_> {
    /// Links to related entities are no expansion that a client has asked for.
    pub fn planner(&self) -> Planner<'_> {
        Planner { max_depth: 1, ..self.engine.planner(true) }
    }

    pub fn fields(&self) -> Result<Fields> {
        match self.unit.version {
            Version::One => Ok(Fields::All),
            Version::Two => self.parameters.fields(),
        }
    }

    pub fn plan(
        &self,
        mut source: Source,
        fields: &Fields,
        Span { offset, limit }: Span,
    ) -> Result<(ReadPlan, Rows)> {
        let (planner, is_report) = (self.planner(), source.set.entity_type.is_empty());
        let query = match is_report {
            true => {
                let names = source.set.property_names().filter(|name| fields.has(name));
                Query { select: Some(names.map(str::to_owned).collect()), ..Query::default() }
            }
            false => query_for(&self.unit, &source.set, fields),
        };
        source.is_unpaged = true;
        let mut plan = planner.read(source, &Query { offset, limit, ..query })?;
        planner.bound_expansions(&mut plan.selection);
        let rows = match is_report {
            true => Rows::Report(Report::new(&self.unit, &plan.selection)),
            false => Rows::Entities(Layout::new(&self.unit, &plan.selection, fields)),
        };
        Ok((plan, rows))
    }
}

pub async fn find(context: &Context<'_>, entity: &Entity<'_>) -> Result<Response> {
    let source = Source::resolve(context.unit.catalog, &entity.address())?;
    one(context, source).await?.ok_or_else(Error::no_entity)
}

pub async fn attribute(
    context: &Context<'_>,
    Attribute { entity, name, matrix }: &Attribute<'_>,
) -> Result<Response> {
    if let Some((name, _)) = matrix.iter().find(|(name, _)| name != "partner") {
        return Err(Error::new(
            Code::UnknownParameter,
            format!("An attribute takes no matrix parameter `{}`.", excerpt(name)),
        ));
    }
    if let Some(property) = entity.set.find_property(name) {
        return value(context, entity, property).await;
    }
    let association = entity
        .set
        .find_association(name)
        .map_or_else(|| Err(no_attribute(context, entity, name)), Ok)?;
    let source = Source::resolve(context.unit.catalog, &entity.related(name))?;
    if !source.is_single {
        let collection =
            Collection { name, source, page: association.jpars.page, hinted: Span::default() };
        return list(context, collection).await?.ok_or_else(no_owner);
    }
    if let Some(response) = one(context, source).await? {
        return Ok(response);
    }
    Err(if exists(&mut Session::reading(context.engine), entity).await? {
        is_null(name)
    } else {
        no_owner()
    })
}

pub async fn exists(session: &mut Session<'_>, entity: &Entity<'_>) -> Result<bool> {
    let source = Source::resolve(session.catalog, &entity.address())?;
    let plan = session.engine.planner(false).read(source, &Query::default())?;
    Ok(session.count(&plan).await? > Some(0))
}

/// `None` if the entity that it belongs to is absent.
pub async fn list(
    context: &Context<'_>,
    Collection { name, source, page, hinted }: Collection<'_>,
) -> Result<Option<Response>> {
    let (syntax, fields) = (Syntax::accepted(context.request.headers)?, context.fields()?);
    let most = context.planner().most_rows(&source.set);
    let page = match context.unit.version {
        Version::One => None,
        Version::Two => {
            context.parameters.page(page.map(|size| size.min(most.unwrap_or(size))), name)?
        }
    };
    let span = page.map_or(hinted, |(limit, offset)| Span {
        offset: hinted.offset + offset,
        limit: Some(hinted.limit.map_or(limit, |all| (all - offset).clamp(0, limit))),
    });
    let frame = match context.unit.version {
        Version::One => Frame::Array,
        Version::Two => Frame::Items {
            url: context.requested_url(),
            page: page.map(|page| paged(context, page, hinted)),
        },
    };
    let (plan, rows) = context.plan(source, &fields, span)?;
    let cut_at = plan.selection.limit.filter(|&limit| Some(limit) != span.limit);
    let options =
        ListOptions { count: CountMode::None, is_head: context.request.method == Method::HEAD };
    let document = Box::new(Document::new(syntax, frame, rows));
    let Some(listing) = Session::reading(context.engine).list(plan, document, options).await?
    else {
        return Ok(None);
    };
    match cut_at.filter(|_| listing.next.is_some()) {
        // Nothing in the answer could say that it is not the whole.
        Some(most) => Err(Error::new(
            Code::TooManyRows,
            format!("`{name}` has over {most} rows, the most that one answer may have."),
        )
        .hint(format!(
            "Read it in pages of v2.0, or a query in parts by `{FIRST_RESULT}` and `{MAX_RESULTS}`."
        ))),
        None => Ok(Some(response::ok(syntax.media_type(), listing.content))),
    }
}

fn paged(context: &Context<'_>, (limit, offset): (i64, i64), hinted: Span) -> Page {
    let others = context.parameters.besides("offset").flat_map(|pair| ["&", pair]).collect();
    let around_offset = [context.requested_path() + "?offset=", others];
    Page {
        limit,
        offset,
        is_last: hinted.limit.is_some_and(|all| offset + limit >= all),
        around_offset,
    }
}

async fn one(context: &Context<'_>, source: Source) -> Result<Option<Response>> {
    let syntax = Syntax::accepted(context.request.headers)?;
    let (mut plan, rows) = context.plan(source, &context.fields()?, Span::default())?;
    plan.with_version = true;
    let Some(row) = Session::reading(context.engine).one(&plan).await? else { return Ok(None) };
    let body = Document::new(syntax, Frame::Alone(Some(context.requested_url())), rows)
        .of_one(&plan.selection, &row)?;
    conditional::tagged(
        context.request.headers,
        &version_at(&row, row.width() - 1)?,
        syntax.media_type(),
        body,
    )
    .map(Some)
}

/// A scalar is bare text, which never goes out under a type that a browser would render.
async fn value(
    context: &Context<'_>,
    entity: &Entity<'_>,
    property: &Property,
) -> Result<Response> {
    let Property { name, value_type, .. } = property;
    let offers = [
        &Syntax::MEDIA_TYPES[..],
        &["text/plain"],
        if matches!(value_type.kind, Kind::Bytes) { &[BYTES] } else { &[] },
    ]
    .concat();
    let media_type = negotiate::media_type(&offers, context.request.headers)?;
    let query = Query { select: Some(vec![name.clone()]), ..Query::default() };
    let plan = context
        .planner()
        .read(Source::resolve(context.unit.catalog, &entity.address())?, &query)?;
    let row = Session::reading(context.engine).one(&plan).await?.ok_or_else(no_owner)?;
    let cell = row.cell(0)?;
    let bytes = content(cell, value_type)?.ok_or_else(|| is_null(name))?;
    if media_type == BYTES {
        return Ok(response::attachment(bytes));
    }
    if !value_type.kind.is_structured() {
        return Ok(response::text(StatusCode::OK, scalar_text(cell, value_type)?));
    }
    let mut outcome = Ok(());
    let response = Syntax::of(media_type).document("List", |out| {
        out.begin_object();
        outcome = write_value(name, cell, value_type, out);
        out.end_object();
    });
    outcome.map(|()| response)
}

pub fn no_attribute(context: &Context<'_>, entity: &Entity<'_>, name: &str) -> Error {
    let set = entity.set;
    let known = context
        .unit
        .attributes(set)
        .map(|it| it.name.as_str())
        .chain(set.associations.iter().map(|it| it.name.as_str()));
    set.check_in_service(name).err().unwrap_or_else(|| {
        let detail = format!("`{}` has no attribute `{}`.", set.entity_type, excerpt(name));
        Error::new(Code::UnknownRoute, detail).suggest(name, known).numbered(UNKNOWN_ATTRIBUTE)
    })
}

fn no_owner() -> Error {
    Error::no_entity().numbered(UNKNOWN_ATTRIBUTE)
}

fn is_null(name: &str) -> Error {
    Error::new(Code::NotFound, format!("`{name}` is null.")).numbered(NULL_ATTRIBUTE)
}
