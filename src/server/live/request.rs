//! The request of a live query, as its dialect gets it at each run: a GET of the same list in JSON.

use std::sync::Arc;

use http::header::{ACCEPT, CONTENT_TYPE};
use http::request::Parts;
use http::{HeaderValue, StatusCode};

use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Labels, Request, RequestBody, Response};
use crate::engine::{Caller, Content, Engine, Job, LiveList, LiveSource, Notes, Session};
use crate::error::{Error, Result};
use crate::format::JsonOptions;
use crate::server::dispatch::HttpJob;
use crate::server::gateway::Gateway;

pub struct LiveRequest {
    gateway: Arc<Gateway>,
    head: Parts,
    origin: String,
}

/// Takes the list that the engine has kept, in place of the dialect's answer.
struct LiveJob<'a> {
    request: HttpJob<'a>,
    list: Option<LiveList>,
}

impl LiveRequest {
    /// The values are copied, since those of `original` would keep the connection's buffer alive.
    pub fn new(gateway: Arc<Gateway>, original: &Parts, origin: &str, json: JsonOptions) -> Self {
        let (mut head, ()) = http::Request::new(()).into_parts();
        head.uri = original.uri.to_string().parse().unwrap_or_else(|_| original.uri.clone());
        let accept = if json.wide_numbers_as_strings {
            "application/json;IEEE754Compatible=true"
        } else {
            JSON
        };
        head.headers.insert(ACCEPT, HeaderValue::from_static(accept));
        for name in ["accept-profile", "prefer", "range"] {
            for value in original
                .headers
                .get_all(name)
                .iter()
                .flat_map(|it| HeaderValue::from_bytes(it.as_bytes()))
            {
                head.headers.append(name, value);
            }
        }
        Self { gateway, head, origin: origin.to_owned() }
    }

    /// All that the dialect is given.
    pub fn key(&self) -> String {
        format!("{} {} {:?}", self.origin, self.head.uri, self.head.headers)
    }

    /// With a list, the response has only the headers that SQL has set.
    pub async fn run(
        &self,
        caller: Caller,
        labels: &mut Labels,
    ) -> Result<(Response, Option<LiveList>)> {
        let snapshot = self.gateway.current.snapshot();
        let dialect = snapshot.services.find(self.head.uri.path()).ok_or_else(Error::no_route)?;
        let request = &Request::new(
            &self.head,
            dialect.path,
            &self.origin,
            snapshot.settings.request_limits(),
        );
        let body = &mut RequestBody::new(None, snapshot.settings.limits.receive_timeout);
        let mut job = LiveJob {
            request: HttpJob { dialect, request, body, labels, is_personal: true },
            list: None,
        };
        let response = snapshot.engine.serve(&self.gateway.current, caller, &mut job).await?;
        Ok((response, job.list))
    }
}

impl LiveSource for LiveRequest {
    fn engine(&self) -> Arc<Engine> {
        self.gateway.current.snapshot().engine.clone()
    }

    async fn read(&self, caller: Caller) -> Result<LiveList> {
        self.run(caller, &mut Labels::default()).await?.1.ok_or_else(Error::no_entity)
    }
}

impl Job for LiveJob<'_> {
    type Answer = Response;

    async fn attempt(&mut self, session: &Session) -> Result<Response> {
        self.request.attempt(session).await
    }

    fn amend(&mut self, response: &mut Response, mut notes: Notes) {
        let media_type =
            response.headers().get(CONTENT_TYPE).and_then(|it| it.to_str().ok()?.split(';').next());
        let is_json = media_type.is_some_and(|it| it == JSON || it.ends_with("+json"));
        let Some(list) = notes.live_list.take().filter(|_| is_json) else { return };
        *response = response::empty(StatusCode::OK).map(|_| Content::Omitted);
        self.request.amend(response, notes);
        if response.status() == StatusCode::OK {
            self.list = Some(list);
        }
    }

    fn can_start_again(&self) -> bool {
        true
    }

    fn content(response: &mut Response) -> &mut Content {
        response.body_mut()
    }
}
