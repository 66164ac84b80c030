//! Persist, merge and delete, and changes to a relationship. Each is one transaction.

use std::collections::BTreeSet;
use std::sync::Arc;

use http::{Method, StatusCode};

use super::body::{Graph, Purpose};
use super::fault::{RELATIONSHIP_NOT_CHANGED, UNKNOWN_ATTRIBUTE};
use super::parameters::{Fields, Span};
use super::read::{exists, no_attribute};
use super::route::{Attribute, Entity};
use super::show::{Document, Frame, Layout, Rows, Syntax, query_for};
use super::{Context, key};
use crate::catalog::{Association, EntitySet, Permission};
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::conditions;
use crate::dialect::kit::percent::decode_query;
use crate::dialect::kit::{RequestBody, Response, response};
use crate::engine::{Conditions, Session};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::Undeclared;
use crate::operation::{Address, Intent, Query};
use crate::plan::Source;
use crate::plan::write::{BodyOptions, Entities, WritePlan};

const PARTNER: [&str; 2] = ["partner", "eclipselink.jpars.partner"];
const MEMBER: [&str; 2] = ["relationshipListItemId", "eclipselink.jpars.list.item-id"];

pub async fn save(
    context: &Context<'_>,
    set: &Arc<EntitySet>,
    body: &mut RequestBody,
) -> Result<Response> {
    let (syntax, conditions) =
        (Syntax::accepted(context.request.headers)?, conditions(context.request, false)?);
    let (purpose, status) = match *context.request.method {
        Method::PUT => (Purpose::Persist, StatusCode::CREATED),
        _ => (Purpose::Merge, StatusCode::OK),
    };
    let address = Address::Set { set: set.name.clone() };
    let (plan, is_list) = plan_body(context, &address, purpose, None, body).await?;
    let planner = context.planner();
    let mut selection =
        planner.representation(&address, &query_for(&context.unit, set, &Fields::All))?;
    planner.bound_expansions(&mut selection);

    let mut session = Session::atomic(context.engine);
    let shown = loop {
        let frame = if is_list { Frame::Array } else { Frame::Alone(None) };
        let document = Document::new(
            syntax,
            frame,
            Rows::Entities(Layout::new(&context.unit, &selection, &Fields::All)),
        );
        let mut shown =
            set.offers(Permission::Read).then(|| session.showing(&selection, Box::new(document)));
        let outcome = session.write(&plan, &conditions, shown.as_mut()).await;
        if let Some(outcome) = session.conclude(outcome).await {
            break outcome.map(|_| shown)?;
        }
    };
    // A trigger or a policy may keep the one entity from being read back.
    Ok(match shown.filter(|shown| is_list || shown.rows == 1) {
        Some(shown) => {
            response::with_status(status, response::whole(syntax.media_type(), shown.finish()))
        }
        None => response::empty(status),
    })
}

/// What is absent counts as deleted, but not what a policy keeps.
pub async fn delete(context: &Context<'_>, entity: &Entity<'_>) -> Result<Response> {
    if let Some(name) = MEMBER.into_iter().chain(PARTNER).find(|it| context.parameters.has(it)) {
        let detail = format!("`{name}` is for a relationship, and this would delete the entity.");
        return Err(
            Error::new(Code::UnknownParameter, detail).hint("Name the attribute after the key.")
        );
    }
    let conditions = conditions(context.request, true)?;
    let plan = context.planner().delete(
        &entity.set.name,
        Some(&entity.key),
        &Query::default(),
        context.engine.write_options.cascades,
    )?;
    let mut session = Session::atomic(context.engine);
    loop {
        let outcome = match session.write(&plan, &conditions, None).await {
            Err(error) if error.code == Code::NotFound && conditions.version.one_of.is_none() => {
                match exists(&mut session, entity).await {
                    Ok(true) => Err(Error::new(
                        Code::Forbidden,
                        "The database does not allow the caller to delete this entity.",
                    )),
                    absent => absent.map(drop),
                }
            }
            outcome => outcome.map(drop),
        };
        if let Some(outcome) = session.conclude(outcome).await {
            return outcome.map(|()| response::empty(StatusCode::OK));
        }
    }
}

pub async fn add(
    context: &Context<'_>,
    attribute: &Attribute<'_>,
    body: &mut RequestBody,
) -> Result<Response> {
    let association = relationship(context, attribute)?;
    let address = attribute.entity.related(&association.name);
    let (plan, _) = plan_body(
        context,
        &address,
        Purpose::Merge,
        Some((attribute.entity.set, association)),
        body,
    )
    .await?;
    change(context, &attribute.entity, &plan).await
}

pub async fn remove(context: &Context<'_>, attribute: &Attribute<'_>) -> Result<Response> {
    let (association, Entity { set, key }) = (relationship(context, attribute)?, &attribute.entity);
    let member = member_to_remove(context, attribute, context.unit.target(association))?;
    let plan = context.planner().remove(&set.name, key, &association.name, member.as_deref())?;
    change(context, &attribute.entity, &plan).await
}

async fn plan_body(
    context: &Context<'_>,
    address: &Address,
    purpose: Purpose,
    through: Option<(&EntitySet, &Association)>,
    body: &mut RequestBody,
) -> Result<(WritePlan, bool)> {
    let Context { request, unit, .. } = context;
    let text = body.text(request.headers, request.limits.body_bytes, Undeclared::Markup).await?;
    let body_options = BodyOptions {
        keeps_identities: true,
        reports_skipped_rows: false,
        only_adds: purpose == Purpose::Persist,
        // The graph has left them out.
        is_own_member: |_, _| false,
    };
    let (plan, is_list, zeroed) = planning(&text, || -> Result<_> {
        let graph = Graph::parse(unit, context.planner(), request, &text, purpose, through)?;
        let plan = context.planner().save(
            address,
            &Intent::AsMarked,
            &Query::default(),
            &graph,
            body_options,
        )?;
        Ok((plan, graph.is_list(), graph.zeroed.take()))
    })?;
    check_zero_is_free(context, &zeroed).await?;
    Ok((plan, is_list))
}

/// Where an entity has the key 0, a body with that key could be about it or about a new one.
async fn check_zero_is_free(context: &Context<'_>, types: &BTreeSet<String>) -> Result<()> {
    for name in types {
        let zero = Entity { set: context.unit.entity_type(name)?, key: vec!["0".into()] };
        if zero.set.offers(Permission::Read)
            && exists(&mut Session::reading(context.engine), &zero).await?
        {
            let detail = format!("The key 0 stands for a new `{name}`, but one has that key.");
            return Err(Error::new(Code::BadBody, detail)
                .hint("Give a new one no key. To change that one, use a named query."));
        }
    }
    Ok(())
}

/// Answers with the entity as the change has left it.
async fn change(context: &Context<'_>, entity: &Entity<'_>, plan: &WritePlan) -> Result<Response> {
    let syntax = Syntax::accepted(context.request.headers)?;
    let leaves_no_link = context.request.method == Method::DELETE;
    let conditions = Conditions { leaves_no_link, ..conditions(context.request, false)? };
    let mut session = Session::atomic(context.engine);
    loop {
        let outcome = change_once(context, &mut session, entity, plan, &conditions, syntax).await;
        if let Some(outcome) = session.conclude(outcome).await {
            return outcome.map(|body| response::whole(syntax.media_type(), body));
        }
    }
}

async fn change_once(
    context: &Context<'_>,
    session: &mut Session<'_>,
    entity: &Entity<'_>,
    plan: &WritePlan,
    conditions: &Conditions,
    syntax: Syntax,
) -> Result<Vec<u8>> {
    let (shown, rows) = context.plan(
        Source::resolve(session.catalog, &entity.address())?,
        &Fields::All,
        Span::default(),
    )?;
    session.write(plan, conditions, None).await.map_err(|error| match plan {
        WritePlan::Update { .. } | WritePlan::Delete { .. } if error.code == Code::NotFound => {
            error.with(|it| {
                it.detail =
                    "There is no such entity, or the relationship has no such member.".into()
            })
        }
        _ => error,
    })?;
    let row = session.one(&shown).await?.ok_or_else(Error::no_entity)?;
    Document::new(syntax, Frame::Alone(None), rows).of_one(&shown.selection, &row)
}

/// Both ends are one foreign key here, so the partner is only checked. The 1.0 document's example
/// names the near end.
fn relationship<'a>(
    context: &Context<'_>,
    attribute: &Attribute<'a>,
) -> Result<&'a Arc<Association>> {
    let Attribute { entity, name, .. } = attribute;
    let association =
        entity.set.find_association(name).ok_or_else(|| match entity.set.find_property(name) {
            Some(_) => Error::new(Code::UnknownRoute, format!("`{name}` is no relationship."))
                .hint("Merge the entity to change it.")
                .numbered(UNKNOWN_ATTRIBUTE),
            None => no_attribute(context, entity, name),
        })?;
    let partner = context.unit.partner(entity.set, association);
    let in_query = context
        .parameters
        .all()
        .filter(|(name, _)| PARTNER.contains(name))
        .map(|(_, raw)| decode_query(raw));
    let in_matrix = attribute
        .matrix
        .iter()
        .filter(|(name, _)| PARTNER.contains(&name.as_str()))
        .map(|(_, given)| Ok(given.clone()));
    for given in in_query.chain(in_matrix) {
        let given = given?;
        if !given.is_empty()
            && !partner
                .into_iter()
                .chain([association])
                .any(|end| end.name == given || end.aliases.contains(&given))
        {
            let error = Error::new(
                Code::InvalidParameter,
                format!("`{}` is not the other end of `{name}`.", excerpt(&given)),
            );
            let hint = partner
                .map_or("Leave it out.".into(), |partner| format!("That is `{}`.", partner.name));
            return Err(error.hint(hint).numbered(RELATIONSHIP_NOT_CHANGED));
        }
    }
    Ok(association)
}

/// With none, all are removed, so nothing that may have been meant as one is ignored.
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
            format!("Removing from a relationship takes no `{}` there.", excerpt(name)),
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
        // In a query string, a plus that parts nothing is a space.
        [raw] if !raw.is_empty() && target.key.len() == 1 => Ok(Some(vec![decode_query(raw)?])),
        [raw] if !raw.is_empty() => key::parse(raw, target).map(Some),
        _ => Err(Error::new(
            Code::InvalidParameter,
            format!("`{}` must be the key of one member.", MEMBER[0]),
        )),
    }
}
