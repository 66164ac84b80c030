//! From a request to the plan of a write. What could widen a write is refused, never ignored.

use http::Method;

use super::answer::{Answer, Summary};
use super::links::is_own_member;
use super::route::Route;
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::conditions;
use crate::dialect::kit::query::options::Parameter;
use crate::dialect::kit::query::query_string::{self, Parameters};
use crate::dialect::kit::{Request, Response, negotiate};
use crate::engine::{Conditions, Session};
use crate::error::{Code, Error, Result};
use crate::format::read::Document;
use crate::operation::{Address, Intent};
use crate::plan::Source;
use crate::plan::write::{BodyOptions, Entities, WritePlan};

/// It can be performed again, if an attempt is undone.
pub struct Write {
    plan: WritePlan,
    conditions: Conditions,
    answer: Answer,
}

impl Write {
    pub fn prepare(
        session: &Session<'_>,
        request: &Request<'_>,
        route: Route,
        body: &str,
    ) -> Result<Self> {
        planning(body, || Self::plan(session, request, route, body))
    }

    pub async fn perform(
        &self,
        session: &mut Session<'_>,
        request: &Request<'_>,
    ) -> Result<Response> {
        let mut shown = self.answer.showing(session, request);
        let written = session.write(&self.plan, &self.conditions, shown.as_mut()).await?;
        Ok(self.answer.respond(request, &written, shown))
    }

    fn plan(
        session: &Session<'_>,
        request: &Request<'_>,
        route: Route,
        body: &str,
    ) -> Result<Self> {
        let (address, member) = match route {
            Route::Entities(route) => (route.address, None),
            Route::Member { set, key, association, member } => {
                (Address::Related { set, key, association }, Some(member))
            }
            _ => return Err(Error::new(Code::Internal, "This route has no writes.")),
        };
        let set = Source::resolve(session.catalog, &address)?.set;
        let parameters = query_string::parse(request.query, "", &set, request.limits)?;
        let (planner, query) = (session.engine.planner(parameters.links), &parameters.query);
        let is_entity = matches!(address, Address::Entity { .. });

        let (plan, summary) = if request.method == Method::DELETE {
            if !matches!(body.trim(), "" | "{}") {
                return Err(Error::new(
                    Code::BadBody,
                    "A DELETE takes no body: the URL alone says what to delete.",
                ));
            }
            let cascades =
                parameters.write.cascades.unwrap_or(session.engine.write_options.cascades);
            match &address {
                Address::Related { set, key, association } => {
                    check(&parameters, "an unlink", false, &[])?;
                    (planner.unlink(set, key, association, member.as_deref())?, Summary::Unlinked)
                }
                Address::Entity { set, key } => {
                    check(&parameters, "a delete", true, &[Parameter::Cascade])?;
                    (planner.delete(set, Some(key), query, cascades)?, Summary::Nothing)
                }
                Address::Set { set } => {
                    check(&parameters, "a delete", true, &[Parameter::Cascade])?;
                    (planner.delete(set, None, query, cascades)?, Summary::Count)
                }
            }
        } else {
            let (syntax, is_merge_patch) = negotiate::body_syntax(request.headers)?;
            let document = Document::new(syntax, body, request.limits.nesting)?;
            let (intent, summary) =
                intent(request.method, &parameters, is_merge_patch, is_entity, document.is_list())?;
            let body_options = BodyOptions {
                keeps_identities: parameters.write.keeps_identities,
                reports_skipped_rows: true,
                only_adds: false,
                is_own_member,
            };
            (planner.save(&address, &intent, query, &document, body_options)?, summary)
        };
        let answer =
            Answer::new(request, &parameters, summary, planner.representation(&address, query)?)?;
        let conditions = conditions(request, is_entity)?;
        if conditions.version.one_of.is_some() && plan.writes_inline_entities() {
            let error = Error::new(
                Code::BadBody,
                "If-Match guards only the entity's own row, so the body can have no inline entities.",
            );
            return Err(
                error.hint("Leave them out, or write each with its own If-Match in a $batch.")
            );
        }
        Ok(Self { plan, conditions, answer })
    }
}

fn intent(
    method: &Method,
    parameters: &Parameters<'_>,
    is_merge_patch: bool,
    is_entity: bool,
    is_list: bool,
) -> Result<(Intent, Summary)> {
    if is_merge_patch && method != Method::PATCH {
        return Err(Error::new(Code::UnsupportedMediaType, "Only PATCH takes a merge patch."));
    }
    if method == Method::POST {
        check(parameters, "a POST", false, &[Parameter::Upsert, Parameter::KeepIdentity])?;
        let intent = parameters.write.upsert.clone().map_or(Intent::Create, Intent::Upsert);
        return Ok((intent, if is_list { Summary::Keys } else { Summary::Location }));
    }
    let kind = if is_list { "an update of a list by its keys" } else { "an update" };
    check(parameters, kind, !is_list, &[Parameter::KeepIdentity])?;
    Ok((
        if is_merge_patch { Intent::MergePatch } else { Intent::Update },
        if is_entity { Summary::Nothing } else { Summary::Count },
    ))
}

/// `own` are the parameters of this kind of write, besides filters and those for its answer.
fn check(
    parameters: &Parameters<'_>,
    kind: &str,
    takes_filters: bool,
    own: &[Parameter],
) -> Result<()> {
    parameters.allow_only(kind, |parameter| match parameter {
        Parameter::Select | Parameter::Expand | Parameter::Links | Parameter::Format => true,
        Parameter::Filter | Parameter::Search => takes_filters,
        other => own.contains(&other),
    })?;
    if !takes_filters && !parameters.query.filters.is_empty() {
        return Err(Error::new(
            Code::InvalidParameter,
            format!("A filter does not go with {kind}."),
        ));
    }
    if parameters.has_empty_filter {
        return Err(Error::new(
            Code::MissingFilter,
            "An empty `$filter` or `$search` would match everything.",
        ));
    }
    Ok(())
}
