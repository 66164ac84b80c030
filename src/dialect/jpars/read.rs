//! Entities, their attributes, and lists.

use http::StatusCode;

use super::context::Context;
use super::definition::JpaRsAssociation;
use super::definition::JpaRsProperty;
use super::fault::{NULL_ATTRIBUTE, UNKNOWN_ATTRIBUTE};
use super::parameters::{FIRST_RESULT, Fields, MAX_RESULTS, RowRange};
use super::route::{Attribute, Entity};
use super::show::Link;
use super::show::{
    Document, Frame, Layout, Page, Report, Rows, Syntax, scalar_text, select_for, write_value,
};
use super::unit::Version;
use crate::catalog::Property;
use crate::dialect::kit::response::{self, BYTES};
use crate::dialect::kit::{Response, conditional, negotiate};
use crate::engine::Prepared;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{self, Address, CountMode, Query, Read, Select};
use crate::value::{Cell, Type};
use crate::value::{Kind, Sink, content};

/// A list that may be read in pages.
pub struct Collection<'a> {
    pub name: &'a str,
    pub address: Address,
    pub page: Option<i64>,
    pub hinted: RowRange,
}

impl Context<'_> {
    pub fn fields(&self) -> Result<Fields> {
        match self.unit.version {
            Version::One => Ok(Fields::All),
            Version::Two => self.parameters.fields(),
        }
    }

    /// Plans a read of entities, or of a query's rows that are no entities.
    pub fn plan_shown(
        &self,
        address: Address,
        fields: &Fields,
        range: RowRange,
        read: Read,
    ) -> Result<(Prepared, Rows)> {
        let unit = &self.unit;
        let set = address.target(unit.catalog)?.clone();
        // The rows of a query have other cells, because no foreign key vouches for their references.
        let is_cacheable =
            matches!(fields, Fields::All) && !matches!(address, Address::Call { .. });
        let RowRange { offset, limit } = range;
        let plan = |select: Select| {
            self.plan(
                address,
                Query { offset, limit, count: Some(CountMode::None), ..select.into() },
                read,
            )
        };
        if unit.type_name(&set).is_empty() {
            let names = set.property_names().filter(|name| fields.has(name));
            let prepared = plan(Select::properties(names.map(str::to_owned)))?;
            let report = Report::new(unit, prepared.selection()?);
            return Ok((prepared, Rows::Report(report)));
        }
        if !is_cacheable {
            let prepared = plan(select_for(unit, &set, fields))?;
            let layout = Layout::new(unit, prepared.selection()?, fields);
            return Ok((prepared, Rows::Entities(layout.into())));
        }
        let cache = match unit.version {
            Version::One => &self.layouts[&*set].version_1,
            Version::Two => &self.layouts[&*set].version_2,
        };
        let (prepared, layout) = cache.plan(
            &[&unit.url],
            || select_for(unit, &set, fields),
            plan,
            |selection| Ok(Layout::new(unit, selection, fields)),
        )?;
        Ok((prepared, Rows::Entities(layout)))
    }
}

pub async fn find(context: &Context<'_>, entity: &Entity<'_>) -> Result<Response> {
    one(context, entity.address()).await?.ok_or_else(Error::no_entity)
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
    let association =
        entity.set.find_association(name).ok_or_else(|| no_attribute(context, entity, name))?;
    let address = entity.related(name);
    if !association.multiplicity.is_single() {
        let page = JpaRsAssociation::of(&association.extensions).page();
        let collection = Collection { name, address, page, hinted: RowRange::default() };
        return list(context, collection).await?.ok_or_else(no_owner);
    }
    if let Some(response) = one(context, address).await? {
        return Ok(response);
    }
    let owner = context.plan(entity.address(), Query::default(), Read::Count)?;
    let exists = context.session.run(&owner, None).await?.count > Some(0);
    Err(if exists { is_null(name) } else { no_owner() })
}

/// `None` if the entity that owns the list does not exist.
pub async fn list(
    context: &Context<'_>,
    Collection { name, address, page, hinted }: Collection<'_>,
) -> Result<Option<Response>> {
    let syntax = Syntax::accepted(context.request.headers)?;
    let fields = context.fields()?;
    let most = context.session.most_rows(address.target(context.unit.catalog)?);
    let page = match context.unit.version {
        Version::One => None,
        Version::Two => {
            context.parameters.page(page.map(|size| size.min(most.unwrap_or(size))), name)?
        }
    };
    let range = page.map_or(hinted, |(limit, offset)| RowRange {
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
    let (plan, rows) = context.plan_shown(address, &fields, range, context.request.list())?;
    let cut_at = plan.selection()?.limit.filter(|&limit| Some(limit) != range.limit);
    let document = Box::new(Document::new(syntax, frame, rows));
    let Some(listing) = context.session.run(&plan, Some(document)).await?.list else {
        return Ok(None);
    };
    match cut_at {
        // The answer has no way to say that it is incomplete.
        Some(most) if listing.next.is_some() => Err(Error::new(
            Code::TooManyRows,
            format!("`{name}` has over {most} rows, the most that one answer may have."),
        )
        .hint(format!(
            "Read it in pages with v2.0. A query can also be read in parts with `{FIRST_RESULT}` and `{MAX_RESULTS}`."
        ))),
        _ => Ok(Some(response::ok(syntax.media_type(), listing.content))),
    }
}

fn paged(context: &Context<'_>, (limit, offset): (i64, i64), hinted: RowRange) -> Page {
    let others = context.parameters.besides("offset").flat_map(|pair| ["&", pair]).collect();
    let around_offset = [context.requested_path() + "?offset=", others];
    Page {
        limit,
        offset,
        is_last: hinted.limit.is_some_and(|all| offset + limit >= all),
        around_offset,
    }
}

async fn one(context: &Context<'_>, address: Address) -> Result<Option<Response>> {
    let syntax = Syntax::accepted(context.request.headers)?;
    let read = Read::One(operation::Version::OfRow);
    let (plan, rows) =
        context.plan_shown(address, &context.fields()?, RowRange::default(), read)?;
    let encoder = Document::new(syntax, Frame::Alone(Some(context.requested_url())), rows);
    match context.session.run(&plan, Some(Box::new(encoder))).await?.document {
        Some(document) => {
            conditional::entity(context.request.headers, syntax.media_type(), document).map(Some)
        }
        None => Ok(None),
    }
}

/// A scalar is bare text, which never goes out under a type that a browser would render.
async fn value(
    context: &Context<'_>,
    entity: &Entity<'_>,
    property: &Property,
) -> Result<Response> {
    let Property { name, value_type, .. } = property;
    let mut offers = Syntax::MEDIA_TYPES.to_vec();
    offers.push("text/plain");
    if matches!(value_type.kind, Kind::Bytes) {
        offers.push(BYTES);
    }
    let media_type = negotiate::media_type(&offers, context.request.headers)?;
    let query = Select::properties([name.clone()]).into();
    let plan = context.plan(entity.address(), query, Read::One(operation::Version::NotWanted))?;
    let row = context.session.run(&plan, None).await?.row.ok_or_else(no_owner)?;
    let cell = row.cell(0)?;
    if context.unit.version == Version::Two && JpaRsProperty::of(property).element_collection {
        return element_collection(context, Syntax::of(media_type), cell, value_type);
    }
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
    outcome?;
    Ok(response)
}

/// A Java collection is never null, so a null array has no items.
fn element_collection(
    context: &Context<'_>,
    syntax: Syntax,
    cell: Cell<'_>,
    value_type: &Type,
) -> Result<Response> {
    let is_null = content(cell, value_type)?.is_none();
    let mut outcome = Ok(());
    let response = syntax.document("result", |out| {
        out.object(|out| {
            if is_null {
                out.list("items", |_| {});
            } else {
                outcome = write_value("items", cell, value_type, out);
            }
            out.links("links", [Link::new("self", &context.requested_url())]);
        })
    });
    outcome.map(|()| response)
}

pub fn no_attribute(context: &Context<'_>, entity: &Entity<'_>, name: &str) -> Error {
    let set = entity.set;
    if let Err(error) = set.check_in_service(name) {
        return error;
    }
    let known = context
        .unit
        .attributes(set)
        .map(|it| it.name.as_str())
        .chain(set.associations.iter().map(|it| it.name.as_str()));

    let detail = format!("`{}` has no attribute `{}`.", context.unit.type_name(set), excerpt(name));
    Error::new(Code::UnknownRoute, detail).suggest(name, known).numbered(UNKNOWN_ATTRIBUTE)
}

fn no_owner() -> Error {
    Error::no_entity().numbered(UNKNOWN_ATTRIBUTE)
}

fn is_null(name: &str) -> Error {
    Error::new(Code::NotFound, format!("`{name}` is null.")).numbered(NULL_ATTRIBUTE)
}
