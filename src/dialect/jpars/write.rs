//! Persist, merge and delete, and changes to a relationship. Each is one operation.

use std::sync::Arc;

use http::{Method, StatusCode};

use super::body::{Graph, Partner, Purpose};
use super::context::Context;
use super::fault::{RELATIONSHIP_NOT_CHANGED, UNKNOWN_ATTRIBUTE};
use super::key;
use super::parameters::Fields;
use super::read::no_attribute;
use super::route::{Attribute, Entity};
use super::show::{Document, Frame, Layout, Rows, Syntax, select_for};
use crate::catalog::{Association, EntitySet, Permission};
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::preconditions;
use crate::dialect::kit::percent::decode_query;
use crate::dialect::kit::{RequestBody, Response, response};
use crate::engine::Prepared;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::Encoder;
use crate::format::read::Undeclared;
use crate::operation::{Address, Change, Entities, Query, ReadBack, Write};

const PARTNER: [&str; 2] = ["partner", "eclipselink.jpars.partner"];
const MEMBER: [&str; 2] = ["relationshipListItemId", "eclipselink.jpars.list.item-id"];

pub async fn save(
    context: &Context<'_>,
    set: &Arc<EntitySet>,
    body: &mut RequestBody,
) -> Result<Response> {
    let Context { session, request, unit, .. } = context;
    let syntax = Syntax::accepted(request.headers)?;
    let preconditions = preconditions(request, false)?;
    let (purpose, status) = match *request.method {
        Method::PUT => (Purpose::Persist, StatusCode::CREATED),
        _ => (Purpose::Merge, StatusCode::OK),
    };
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Markup).await?;
    let (plan, is_list) = planning(&text, || -> Result<_> {
        let graph = Graph::parse(unit, session, request, &text, purpose, None)?;
        let read_back = ReadBack::Written(select_for(unit, set, &Fields::All));
        let write = Write { change: graph.to_change(), preconditions, read_back };
        Ok((context.plan(Address::set(set), Query::default(), write)?, graph.is_list()))
    })?;
    drop(text);
    let frame = if is_list { Frame::Array } else { Frame::Alone(None) };
    let encoder = if set.offers(Permission::Read) {
        Some(encoder(context, &plan, syntax, frame)?)
    } else {
        None
    };
    // A trigger or a policy may keep the one entity from being read back.
    Ok(match session.run(&plan, encoder).await?.document {
        Some(shown) if is_list || shown.entities == 1 => {
            response::with_status(status, response::whole(syntax.media_type(), shown.bytes))
        }
        _ => response::empty(status),
    })
}

pub async fn delete(context: &Context<'_>, entity: &Entity<'_>) -> Result<Response> {
    if let Some(name) = MEMBER.into_iter().chain(PARTNER).find(|it| context.parameters.has(it)) {
        let detail = format!(
            "`{name}` applies only to a relationship, but this URL would delete the entity itself."
        );
        return Err(
            Error::new(Code::UnknownParameter, detail).hint("To remove from a relationship, put the name of its attribute after the key in the URL.")
        );
    }
    let preconditions = preconditions(context.request, true)?;
    let plan = context.plan(
        entity.address(),
        Query::default(),
        Write { change: Change::DeleteIfPresent, preconditions, read_back: ReadBack::Nothing },
    )?;
    context.session.run(&plan, None).await?;
    Ok(response::empty(StatusCode::OK))
}

pub async fn add(
    context: &Context<'_>,
    attribute: &Attribute<'_>,
    body: &mut RequestBody,
) -> Result<Response> {
    let Context { session, request, unit, .. } = context;
    let association = relationship(context, attribute)?;
    let partner = separate_partner(context, attribute, association)?;
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Markup).await?;
    let plan = planning(&text, || {
        let through = Some((&**attribute.entity.set, &**association));
        let mut graph = Graph::parse(unit, session, request, &text, Purpose::Merge, through)?;
        graph.partner =
            partner.map(|it| Partner::new(it, attribute.entity.set, &attribute.entity.key));
        plan_change(context, &attribute.entity, association, graph.to_change())
    })?;
    drop(text);
    show_owner(context, &plan).await
}

pub async fn remove(context: &Context<'_>, attribute: &Attribute<'_>) -> Result<Response> {
    let association = relationship(context, attribute)?;
    // As in EclipseLink, a removal leaves a separate partner as it is.
    separate_partner(context, attribute, association)?;
    let member = member_to_remove(context, attribute, context.unit.target(association))?;
    let names_member = member.is_some();
    let plan = plan_change(context, &attribute.entity, association, Change::Remove { member })?;
    show_owner(context, &plan).await.map_err(|mut error| {
        if names_member && error.code == Code::NotFound {
            error.detail =
                "There is no such entity, or the relationship has no such member.".into();
        }
        error
    })
}

fn plan_change(
    context: &Context<'_>,
    owner: &Entity<'_>,
    association: &Association,
    change: Change<'_>,
) -> Result<Prepared> {
    let read_back = ReadBack::Owner(select_for(&context.unit, owner.set, &Fields::All));
    let write = Write { change, preconditions: preconditions(context.request, false)?, read_back };
    context.plan(owner.related(&association.name), Query::default(), write)
}

/// Runs a change to a relationship, and answers with its owner as the change has left it.
async fn show_owner(context: &Context<'_>, plan: &Prepared) -> Result<Response> {
    let syntax = Syntax::accepted(context.request.headers)?;
    let encoder = encoder(context, plan, syntax, Frame::Alone(None))?;
    let shown = context.session.run(plan, Some(encoder)).await?.document;
    Ok(response::whole(syntax.media_type(), shown.map(|it| it.bytes).unwrap_or_default()))
}

fn encoder(
    context: &Context<'_>,
    plan: &Prepared,
    syntax: Syntax,
    frame: Frame,
) -> Result<Box<dyn Encoder>> {
    let layout = Layout::new(&context.unit, plan.selection()?, &Fields::All);
    Ok(Box::new(Document::new(syntax, frame, Rows::Entities(layout.into()))))
}

fn relationship<'a>(
    context: &Context<'_>,
    Attribute { entity, name, .. }: &Attribute<'a>,
) -> Result<&'a Arc<Association>> {
    entity.set.find_association(name).ok_or_else(|| match entity.set.find_property(name) {
        Some(_) => Error::new(Code::UnknownRoute, format!("`{name}` is not a relationship."))
            .hint("Merge the entity to change this attribute.")
            .numbered(UNKNOWN_ATTRIBUTE),
        None => no_attribute(context, entity, name),
    })
}

/// The relationship that the `partner` parameter names, unless that is an end of `association`. Both ends
/// are one foreign key here, so they need no further write. The example in the JPA-RS 1.0 specification
/// names the near end.
fn separate_partner<'a>(
    context: &Context<'a>,
    attribute: &Attribute<'_>,
    association: &Arc<Association>,
) -> Result<Option<&'a Association>> {
    let (Context { unit, parameters, .. }, Attribute { entity, name, matrix }) =
        (context, attribute);
    let other_end = unit.partner(entity.set, association);
    let in_query = parameters
        .all()
        .filter(|(name, _)| PARTNER.contains(name))
        .map(|(_, raw)| decode_query(raw));
    let in_matrix = matrix
        .iter()
        .filter(|(name, _)| PARTNER.contains(&name.as_str()))
        .map(|(_, given)| Ok(given.clone()));
    let mut separate: Option<&Arc<Association>> = None;
    for given in in_query.chain(in_matrix) {
        let given = given?;
        if given.is_empty()
            || other_end
                .into_iter()
                .chain([association])
                .any(|end| end.names().any(|it| *it == given))
        {
            continue;
        }
        let named = unit
            .target(association)
            .find_association(&given)
            .filter(|it| Some(it.target) == entity.set.origin);
        let complaint = match (named, separate) {
            (None, _) => format!("is not the other end of `{name}`"),
            (Some(named), Some(first)) if first.name != named.name => {
                "is a second partner, and a request may name only one".into()
            }
            _ => {
                separate = named;
                continue;
            }
        };
        let hint = other_end
            .map_or("Leave it out.".into(), |end| format!("The other end is `{}`.", end.name));
        let error =
            Error::new(Code::InvalidParameter, format!("`{}` {complaint}.", excerpt(&given)));
        return Err(error.hint(hint).numbered(RELATIONSHIP_NOT_CHANGED));
    }
    Ok(separate.map(AsRef::as_ref))
}

/// If no member is named, all are removed. So any parameter that may have been meant to name a
/// member is refused rather than ignored.
fn member_to_remove(
    context: &Context<'_>,
    attribute: &Attribute<'_>,
    target: &EntitySet,
) -> Result<Option<Vec<String>>> {
    let in_matrix = attribute.matrix.iter().map(|(name, _)| name.as_str());
    let in_query =
        context.parameters.all().map(|(name, _)| name).filter(|name| !MEMBER.contains(name));
    if let Some(name) = in_matrix.chain(in_query).find(|name| !PARTNER.contains(name)) {
        let error = Error::new(
            Code::UnknownParameter,
            format!(
                "A request that removes from a relationship cannot have `{}` in that part of the URL.",
                excerpt(name)
            ),
        );
        return Err(error.hint(format!(
            "Name one member with ?{}=, or remove all with no parameter.",
            MEMBER[0]
        )));
    }
    let mut given: Vec<&str> = context
        .parameters
        .all()
        .filter(|(name, _)| MEMBER.contains(name))
        .map(|(_, raw)| raw)
        .collect();
    given.dedup();
    match given[..] {
        [] => Ok(None),
        // In a query string, a plus is a space unless it separates the parts of a key.
        [raw] if !raw.is_empty() && target.key.len() == 1 => Ok(Some(vec![decode_query(raw)?])),
        [raw] if !raw.is_empty() => key::parse(&context.unit, raw, target).map(Some),
        _ => Err(Error::new(
            Code::InvalidParameter,
            format!("`{}` must be the key of one member.", MEMBER[0]),
        )),
    }
}
