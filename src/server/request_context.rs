//! What SQL is told of a request, under PostgREST's names.

use std::collections::BTreeMap;

use http::header::{AUTHORIZATION, COOKIE, HOST};
use http::request::Parts;
use percent_encoding::percent_decode;
use serde_json::json;

use crate::auth::{API_KEY, Authenticated};
use crate::engine::RequestContext;
use crate::text::utf8_or_latin1;

pub fn of(request: &Parts, caller: &Authenticated) -> RequestContext {
    let mut headers = BTreeMap::new();
    for name in request.headers.keys() {
        // The gateway itself keeps only the hash of a key or a password.
        let is_secret = caller.has_lasting_secret && [AUTHORIZATION, API_KEY].contains(name);
        if name != COOKIE && !is_secret {
            let lines =
                request.headers.get_all(name).iter().map(|line| utf8_or_latin1(line.as_bytes()));
            headers.insert(name.as_str(), Vec::from_iter(lines).join(", "));
        }
    }
    if let Some(authority) = request.uri.authority() {
        headers.insert(HOST.as_str(), authority.to_string());
    }
    let mut cookies = BTreeMap::new();
    for line in request.headers.get_all(COOKIE) {
        for (name, value) in
            utf8_or_latin1(line.as_bytes()).split(';').filter_map(|pair| pair.split_once('='))
        {
            // A browser sends the cookie with the longest path first.
            cookies.entry(name.trim().to_owned()).or_insert_with(|| value.trim().to_owned());
        }
    }
    RequestContext {
        method: request.method.to_string(),
        path: normalized(request.uri.path()),
        headers: json!(headers).to_string(),
        cookies: json!(cookies).to_string(),
    }
}

/// Decodes the escapes that change nothing for the router, so that `/api/%66ilm` passes no test for
/// another path than `/api/film`.
fn normalized(path: &str) -> String {
    let mut pieces = path.split('%');
    let mut normal = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2).unwrap_or((piece, ""));
        let escape = format!("%{digits}");
        match Vec::from_iter(percent_decode(escape.as_bytes()))[..] {
            [byte] if byte.is_ascii_alphanumeric() || b"-._~$".contains(&byte) => {
                normal.push(byte.into())
            }
            _ => normal += &escape.to_ascii_uppercase(),
        }
        normal += rest;
    }
    normal
}
