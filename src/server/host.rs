//! The address by which the client reached us.

use std::net::IpAddr;

use http::Version;
use http::header::HOST;
use http::request::Parts;
use http::uri::Authority;

use super::listener::{Audience, Peer};
use crate::config::Settings;
use crate::error::{Code, Error, Result};

/// What the gateway's absolute links start with.
pub fn origin(request: &Parts, peer: &Peer, settings: &Settings) -> Result<String> {
    let authority = authority(request)?;
    // With credentials, a page that reaches the API by a name of its own has none to send.
    let is_open = peer.audience == Audience::Admin || !settings.auth.has_credentials();
    if let Some(authority) = &authority
        && is_open
        && settings.auth.anonymous != Some(true)
        && !is_local(authority.host())
        && settings.public_url.as_ref().and_then(|url| url.host()) != Some(authority.host())
    {
        // A web page can point its own name at 127.0.0.1, and so read a gateway on a laptop.
        let error =
            Error::new(Code::ForbiddenHost, "This gateway answers only to local host names.");
        return Err(error.hint("To allow another, set server.public_url or auth.anonymous = true."));
    }
    let scheme = if peer.is_secure { "https" } else { "http" };
    Ok(match (&settings.public_url, authority) {
        (Some(url), _) => url.to_string().trim_end_matches('/').to_owned(),
        (None, Some(authority)) => format!("{scheme}://{authority}"),
        (None, None) => format!("{scheme}://{}", peer.local),
    })
}

pub fn authority(request: &Parts) -> Result<Option<Authority>> {
    let mut headers = request.headers.get_all(HOST).iter();
    let authority = match (request.uri.authority(), headers.next(), headers.next()) {
        (Some(authority), _, None) => Some(authority.clone()),
        (None, Some(header), None) => Authority::try_from(header.as_bytes()).ok(),
        (None, None, _) if request.version == Version::HTTP_10 => return Ok(None),
        (None, None, _) | (.., Some(_)) => None,
    };
    let is_plain = |authority: &Authority| -> bool {
        authority
            .as_str()
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte))
    };
    match authority.filter(is_plain) {
        Some(authority) => Ok(Some(authority)),
        None => Err(Error::new(Code::BadHost, "The Host header must be one host and port.")),
    }
}

/// Names that no stranger's DNS can own.
fn is_local(host: &str) -> bool {
    let name = host.trim_end_matches('.').to_ascii_lowercase();
    name == "localhost"
        || name.ends_with(".localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}
