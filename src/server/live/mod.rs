//! A GET of a list with `Accept: text/event-stream`, in any dialect.

mod events;
mod request;

use std::sync::Arc;
use std::time::Instant;

use futures_util::StreamExt;
use http::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE, VARY};
use http::request::Parts;
use http::{HeaderName, HeaderValue, Method, StatusCode};

use super::gateway::Gateway;
use crate::auth::Authenticated;
use crate::dialect::kit::{Response, list_header, negotiate};
use crate::engine::{Caller, Content, FirstRead, LiveRead, LiveSource};
use crate::error::Result;
use crate::telemetry::Exchange;
use events::Events;
use request::LiveRequest;

const EVENT_STREAM: &str = "text/event-stream";

/// Whether `Accept` ranks an event stream first.
pub fn is_wanted(request: &Parts) -> bool {
    request.method == Method::GET
        && request.headers.get_all(ACCEPT).iter().any(|line| line.len() >= EVENT_STREAM.len())
        && list_header::elements(&request.headers, ACCEPT)
            .min_by_key(|range| (std::cmp::Reverse(range.quality()), range.value().ends_with('*')))
            .is_some_and(|best| {
                best.value().eq_ignore_ascii_case(EVENT_STREAM) && best.quality() > 0
            })
}

/// `None` if the request is not for a list in JSON, and so is to be answered as any other.
pub async fn open(
    gateway: &Arc<Gateway>,
    head: &Parts,
    origin: &str,
    credentials: Authenticated,
    caller: Caller,
    exchange: &mut Exchange,
) -> Result<Option<Response>> {
    let place = gateway
        .live_queries
        .reserve(gateway.current.snapshot().settings.limits.max_live_queries())?;
    let json = negotiate::json_options(&head.headers);
    let caller = Caller { live: Some(LiveRead { json, server: None }), ..caller };
    let request = LiveRequest::new(gateway.clone(), head, origin, json);
    let (engine, started) = (request.engine(), Instant::now());
    let (mut response, list) = request.run(caller.clone(), &mut exchange.labels).await?;
    let Some(list) = list else {
        return Ok((response.status() == StatusCode::NOT_FOUND).then_some(response));
    };
    let subscription = place.subscribe(
        FirstRead { request: request.key(), caller, engine: &engine, started, list },
        request,
    );
    let events =
        Events::new(gateway.clone(), subscription, &head.headers, credentials, exchange.id());
    *response.body_mut() = Content::Events(events.into_stream().boxed());
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(EVENT_STREAM));
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.append(VARY, HeaderValue::from_static("accept"));
    // Otherwise nginx would hold the events back in its buffer.
    headers.insert(HeaderName::from_static("x-accel-buffering"), HeaderValue::from_static("no"));
    Ok(Some(response))
}
