//! From a request to the operation of a write. A parameter that does not apply is refused, because
//! ignoring it could widen the write.

use std::borrow::Cow;
use std::mem::take;

use http::Method;

use super::answer::{Answer, Summary};
use super::dirigible;
use super::links::is_own_member;
use super::request::ApiRequest;
use super::route::Route;
use crate::catalog::Catalog;
use crate::catalog::Permission;
use crate::dialect::kit::body::planning;
use crate::dialect::kit::conditional::preconditions;
use crate::dialect::kit::query::Parameter;
use crate::dialect::kit::query::query_string::{self, Parameters};
use crate::dialect::kit::{Response, negotiate};
use crate::engine::{Prepared, Session};
use crate::error::excerpt;
use crate::error::{Code, Error, Result};
use crate::format::read::{Document, Syntax};
use crate::operation::{
    Address, BodyOptions, Change, Conventions, Entities, Intent, MemberFilter, Operation, ReadBack,
    Write,
};

pub struct PlannedWrite {
    plan: Prepared,
    answer: Answer,
}

impl PlannedWrite {
    pub fn new(
        session: &Session,
        request: &ApiRequest<'_>,
        route: Route,
        body: &str,
    ) -> Result<Self> {
        planning(body, || Self::plan(session, request, route, body))
    }

    pub async fn run(&self, session: &Session, request: &ApiRequest<'_>) -> Result<Response> {
        let outcome = session.run(&self.plan, self.answer.encoder(request)).await?;
        Ok(self.answer.respond(request, outcome))
    }

    fn plan(session: &Session, request: &ApiRequest<'_>, route: Route, body: &str) -> Result<Self> {
        let (address, member) = match route {
            Route::Entities(route) => (route.address, None),
            Route::Member { set, key, association, member } => {
                (Address::Related { set, key, association }, Some(member))
            }
            _ => return Err(Error::new(Code::Internal, "This route has no writes.")),
        };
        let set = address.target(session.catalog())?.clone();
        let is_by_filter = matches!(address, Address::Set { .. }) && request.method != Method::POST;
        // A caller who cannot read the set would otherwise hear that the filter's property is unknown.
        if is_by_filter && !set.offers(Permission::Read) {
            set.require(if request.method == Method::DELETE {
                Permission::Delete
            } else {
                Permission::Update
            })?;
        }
        // Dirigible had no writes by filter, and to ignore a misspelt filter would widen the write.
        let is_dirigible = request.is_dirigible && !is_by_filter;
        let query = if is_dirigible {
            dirigible::translate_write_query(request.query, &set)?.into()
        } else {
            Cow::Borrowed(request.query)
        };
        let mut parameters =
            query_string::parse(&query, "", session.catalog(), &set, request.limits)?;
        let is_entity = matches!(address, Address::Entity { .. });
        let document;
        let (change, summary) = if request.method == Method::DELETE {
            if is_dirigible {
                parameters.write.cascades.get_or_insert(true);
            }
            delete_or_unlink(&address, member, &parameters, body)?
        } else {
            let only_computes = !parameters.write.computed.is_empty() && body.trim().is_empty();
            let (body, (syntax, is_merge_patch)) = if only_computes {
                ("{}", (Syntax::Json, false))
            } else {
                (body, negotiate::body_syntax(request.headers)?)
            };
            if !syntax.is_table() {
                parameters
                    .allow_only("a body that is not CSV", |parameter| !parameter.is_for_files())?;
            }
            document = Document::new(syntax, body, request.limits.nesting)?
                .with_file_options(take(&mut parameters.write.file));
            let (intent, summary) =
                intent(request.method, &parameters, is_merge_patch, &address, document.is_list())?;
            // NDJSON with no lines is an empty list, but so is a body that a client forgot to send.
            if intent == Intent::Replace && body.trim().is_empty() {
                return Err(Error::new(
                    Code::BadBody,
                    "The body is empty. To empty the association, give `[]`.",
                ));
            }
            let ignores_member = if is_dirigible && syntax == Syntax::Json {
                ignored_members(request.method, &address, &parameters, session.catalog())
            } else {
                None
            };
            let write = &mut parameters.write;
            let options = BodyOptions {
                keeps_identities: write.keeps_identities,
                reports_skipped_rows: true,
                only_adds: false,
                moves_parts: false,
                is_own_member,
                ignores_member,
                replaced: take(&mut write.replaced),
                matched: take(&mut write.matched),
                computed: take(&mut write.computed),
            };
            (Change::Save { intent, entities: &document, options }, summary)
        };
        let mut query = take(&mut parameters.query);
        let read_back = ReadBack::Written(take(&mut query.select));
        let write = Write { change, preconditions: preconditions(request, is_entity)?, read_back };
        let conventions = Conventions { fetches_keys: parameters.links, ..Conventions::default() };
        let plan =
            session.plan(Operation { conventions, ..Operation::new(address, query, write) })?;
        Ok(Self { plan, answer: Answer::new(request, &parameters, summary, set)? })
    }
}

/// The members that Dirigible would ignore. A request with a parameter of our own for writes is not
/// one of its clients', and means all that it says.
fn ignored_members(
    method: &Method,
    address: &Address,
    parameters: &Parameters<'_>,
    catalog: &Catalog,
) -> Option<MemberFilter> {
    let leads_to_children = |set: &str, name: &str| {
        let owner = catalog.set(set).ok();
        owner.and_then(|it| it.find_association(name)).is_some_and(|it| it.leads_to_children())
    };
    match (method, address) {
        _ if parameters.given.iter().any(|parameter| parameter.is_for_writes()) => None,
        (&Method::POST, Address::Set { .. }) => Some(dirigible::is_ignored_in_create),
        (&Method::POST, Address::Related { set, association, .. })
            if leads_to_children(set, association) =>
        {
            Some(dirigible::is_ignored_in_create)
        }
        (&Method::PUT, Address::Entity { .. }) => Some(dirigible::is_ignored_in_update),
        (&Method::POST | &Method::PUT, _) => Some(dirigible::is_unknown),
        _ => None,
    }
}

fn delete_or_unlink(
    address: &Address,
    member: Option<Vec<String>>,
    parameters: &Parameters<'_>,
    body: &str,
) -> Result<(Change<'static>, Summary)> {
    if !matches!(body.trim(), "" | "{}") {
        return Err(Error::new(
            Code::BadBody,
            "A DELETE takes no body: the URL alone says what to delete.",
        ));
    }
    if let Address::Related { .. } = address {
        check_parameters(parameters, "an unlink", false, &[])?;
        return Ok((Change::Unlink { member }, Summary::Unlinked));
    }
    check_parameters(parameters, "a delete", true, &[Parameter::Cascade])?;
    let summary = if let Address::Set { .. } = address { Summary::Count } else { Summary::Nothing };
    Ok((Change::Delete { cascades: parameters.write.cascades }, summary))
}

fn intent(
    method: &Method,
    parameters: &Parameters<'_>,
    is_merge_patch: bool,
    address: &Address,
    is_list: bool,
) -> Result<(Intent, Summary)> {
    use Parameter::{KeepIdentity, Match, Replace, Set, Upsert};
    if is_merge_patch && method != Method::PATCH {
        return Err(Error::new(Code::UnsupportedMediaType, "Only PATCH takes a merge patch."));
    }
    let update = if is_merge_patch { Intent::MergePatch } else { Intent::Update };
    let (kind, takes_filters, own, intent, summary): (_, _, &[_], _, _) = match address {
        _ if method == Method::POST => {
            let intent = parameters.write.upsert.clone().map_or(Intent::Create, Intent::Upsert);
            let summary = if is_list { Summary::Keys } else { Summary::Location };
            ("a POST", false, &[KeepIdentity, Match, Replace, Upsert], intent, summary)
        }
        Address::Related { .. } => (
            "a PUT of a list",
            false,
            &[KeepIdentity, Match, Replace],
            Intent::Replace,
            Summary::Replaced,
        ),
        _ if is_list => (
            "an update of a list by its keys",
            false,
            &[KeepIdentity, Match, Replace],
            update,
            Summary::Count,
        ),
        Address::Entity { .. } => {
            ("an update", true, &[KeepIdentity, Match, Replace, Set], update, Summary::Nothing)
        }
        _ => ("an update by filter", true, &[KeepIdentity, Set], update, Summary::Count),
    };
    check_parameters(parameters, kind, takes_filters, own).map(|()| (intent, summary))
}

/// `own` are the parameters of this kind of write, besides filters and those for its answer.
fn check_parameters(
    parameters: &Parameters<'_>,
    kind: &str,
    takes_filters: bool,
    own: &[Parameter],
) -> Result<()> {
    parameters.allow_only(kind, |parameter| match parameter {
        Parameter::Select
        | Parameter::Expand
        | Parameter::Links
        | Parameter::Format
        | Parameter::Defuse => true,
        Parameter::Filter | Parameter::Search | Parameter::SearchPrefix => takes_filters,
        other => {
            own.contains(&other) || (other.is_for_files() && !takes_filters && !own.is_empty())
        }
    })?;
    // A misspelt alias would be null, and `ne null` matches nearly every row.
    if let Some(alias) = &parameters.unset_alias {
        let error = Error::new(
            Code::InvalidParameter,
            format!("`{}` has no value, and a write does not take that for null.", excerpt(alias)),
        );
        return Err(error.hint("Give the alias a value. If you mean null, write null."));
    }
    if !takes_filters && !parameters.query.filters.is_empty() {
        return Err(Error::new(
            Code::InvalidParameter,
            format!("A filter cannot be used with {kind}."),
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
