//! What reads, calls and writes have in common: their parameters, their run, and the headers of their answers.

use http::header::{CONTENT_RANGE, CONTENT_TYPE, VARY};
use http::{HeaderName, HeaderValue, Method, StatusCode};

use super::context::Context;
use super::error::{Pgrst, not_singular};
use super::media::Media;
use super::parse::{self, Node, Parameters, ParseOptions};
use super::range;
use super::resolve::Resolver;
use crate::catalog::EntitySet;
use crate::dialect::kit::{Response, response};
use crate::engine::{Content, Listing, Outcome};
use crate::error::{Code, Error, Result};
use crate::format::{RelationalEncoder, Shape};
use crate::operation::relational::{RelationalAction, RelationalOperation, RowBounds, TableQuery};

pub enum Answer {
    Rows(Listing),
    /// The whole response to a request for a plan.
    Plan(Response),
}

impl Context<'_> {
    pub fn parameters(&self, takes_arguments: bool) -> Result<Parameters> {
        let options = ParseOptions {
            takes_arguments,
            takes_target_names: self.settings.takes_target_names,
            max_nesting: self.request.limits.nesting,
        };
        parse::parameters(self.request.query, options)
    }

    pub fn query(&self, set: &EntitySet, root: Node) -> Result<TableQuery> {
        let resolver = Resolver {
            catalog: self.catalog,
            relational: self.relational,
            schema: self.schema_name,
            allows_aggregates: self.settings.allows_aggregates,
        };
        let mut query = resolver.query(set, root)?;
        range::apply(self.request, &mut query)?;
        self.prefer.check().map(|()| query)
    }

    pub async fn run(&self, operation: RelationalOperation<'_>, shape: Shape) -> Result<Outcome> {
        let plan = self.session.plan_relational(operation)?;
        self.session.run(&plan, Some(RelationalEncoder::boxed(shape))).await.map_err(
            |error| match (error.code, error.facts.rows) {
                (Code::NotAcceptable, Some(rows)) => not_singular(rows),
                (Code::TooManyRows, Some(rows)) => Pgrst::TooManyAffected.detailed(
                    "The request would affect more rows than it allows.",
                    format!("The query affects {rows} rows"),
                ),
                _ => error,
            },
        )
    }

    /// Answers with a page of the rows that `action` gives. With `is_single`, the one row is not put into an array.
    pub async fn page(
        &self,
        action: RelationalAction<'_>,
        query: TableQuery,
        media: &Media,
        is_single: bool,
        at_most: Option<i64>,
    ) -> Result<Response> {
        let offset = query.offset;
        let shows_rows = self.request.method != Method::HEAD || media.explain.is_some();
        let operation = RelationalOperation {
            action,
            query,
            rendering: shows_rows.then(|| media.rendering.clone()),
            count: self.prefer.count(),
            bounds: RowBounds { is_exactly_one: media.is_singular, at_most },
            explain: media.explain.clone(),
        };
        let outcome = self
            .run(operation, if is_single || media.is_singular { Shape::One } else { Shape::List })
            .await?;
        let list = match self.answer_of(outcome, media)? {
            Answer::Rows(list) => list,
            Answer::Plan(response) => return Ok(response),
        };
        let (status, content_range) = range::of_page(offset, &list)?;
        let mut response = self.with_content(
            status,
            media,
            if shows_rows { list.content } else { Content::Omitted },
        );
        self.finish(
            &mut response,
            Some(content_range),
            if at_most.is_some() { &["max-affected"] } else { &[] },
        );
        Ok(response)
    }

    pub fn answer_of(&self, outcome: Outcome, media: &Media) -> Result<Answer> {
        match (outcome.list, outcome.document) {
            (Some(list), _) => Ok(Answer::Rows(list)),
            (None, Some(plan)) => Ok(Answer::Plan(self.with_content(
                StatusCode::OK,
                media,
                Content::Whole(plan.bytes.into()),
            ))),
            (None, None) => {
                Err(Error::new(Code::Internal, "The operation has given no rows and no plan."))
            }
        }
    }

    pub fn with_content(&self, status: StatusCode, media: &Media, content: Content) -> Response {
        let mut response = response::with_status(status, Response::new(content));
        set_header(&mut response, CONTENT_TYPE, &media.content_type);
        self.add_profile(&mut response);
        response
    }

    pub fn add_profile(&self, response: &mut Response) {
        let has_profile = ["accept-profile", "content-profile"]
            .iter()
            .any(|name| self.request.headers.contains_key(*name));
        if has_profile || self.catalog.schemas.len() > 1 {
            set_header(response, HeaderName::from_static("content-profile"), self.schema_name);
        }
    }

    /// `preferences` names those that apply to this kind of request.
    pub fn finish(
        &self,
        response: &mut Response,
        content_range: Option<String>,
        preferences: &[&str],
    ) {
        if let Some(range) = content_range {
            set_header(response, CONTENT_RANGE, &range);
        }
        let vary = if self.catalog.schemas.len() > 1 {
            "Accept, Prefer, Range, Accept-Profile"
        } else {
            "Accept, Prefer, Range"
        };
        response.headers_mut().insert(VARY, HeaderValue::from_static(vary));
        response::add_applied(response.headers_mut(), self.prefer.applied(preferences));
    }
}

pub fn set_header(response: &mut Response, name: HeaderName, value: &str) {
    response
        .headers_mut()
        .extend(HeaderValue::from_bytes(value.as_bytes()).ok().map(|value| (name, value)));
}
