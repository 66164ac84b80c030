//! The address by which the client reached us.

use std::net::IpAddr;

use http::Version;
use http::header::HOST;
use http::request::Parts;
use http::uri::Authority;

use super::forwarded::Forwarded;
use super::peer::{Audience, Peer};
use crate::config::Settings;
use crate::error::{Code, Error, Result};

/// What the gateway's absolute links start with.
pub fn origin(
    request: &Parts,
    peer: &Peer,
    forwarded: &Forwarded<'_>,
    settings: &Settings,
) -> Result<String> {
    let direct = authority(request)?;
    let proxied = match forwarded.host {
        Some(host) => Some(parse_authority(host.as_bytes()).ok_or_else(|| bad_forwarded("host"))?),
        None => None,
    };
    for authority in direct.iter().chain(&proxied) {
        check_host(authority, peer, settings)?;
    }
    if let Some(url) = &settings.public_url {
        return Ok(url.to_string().trim_end_matches('/').to_owned());
    }
    let scheme = match forwarded.scheme {
        Some(given) => {
            let known =
                ["http", "https"].into_iter().find(|scheme| scheme.eq_ignore_ascii_case(given));
            known.ok_or_else(|| bad_forwarded("protocol"))?
        }
        None if peer.is_secure => "https",
        None => "http",
    };
    let prefix = path_prefix(forwarded.prefix.unwrap_or_default())?;
    Ok(match proxied.or(direct) {
        Some(authority) => [scheme, "://", authority.as_str(), &prefix].concat(),
        None => format!("{scheme}://{}{prefix}", peer.local),
    })
}

/// The path prefix that a proxy has stripped. Empty if the client has bypassed the proxy.
pub fn prefix<'o>(origin: &'o str, request: &Parts, forwarded: &Forwarded<'_>) -> &'o str {
    let address = origin.split_once("://").map_or("", |(_, address)| address);
    let (host, path) = address.split_at(address.find('/').unwrap_or(address.len()));
    let direct = authority(request).ok().flatten();
    if forwarded.host.or(direct.as_ref().map(Authority::as_str)) == Some(host) { path } else { "" }
}

/// Guards against DNS rebinding: a web page can point its own name at 127.0.0.1, and so read a
/// gateway on a laptop.
pub fn check_host(authority: &Authority, peer: &Peer, settings: &Settings) -> Result<()> {
    // If credentials are configured, a rebinding page has none to send.
    let is_open = peer.audience == Audience::Admin || !settings.auth.has_credentials();
    if is_open
        && settings.auth.anonymous != Some(true)
        && !is_local(authority.host())
        && settings.public_url.as_ref().and_then(|url| url.host()) != Some(authority.host())
    {
        let error =
            Error::new(Code::ForbiddenHost, "This gateway answers only to local host names.");
        return Err(error
            .hint("To allow another host name, set server.public_url or auth.anonymous = true."));
    }
    Ok(())
}

pub fn authority(request: &Parts) -> Result<Option<Authority>> {
    let mut headers = request.headers.get_all(HOST).iter();
    let authority = match (request.uri.authority(), headers.next(), headers.next()) {
        (Some(authority), _, None) => parse_authority(authority.as_str().as_bytes()),
        (None, Some(header), None) => parse_authority(header.as_bytes()),
        (None, None, _) if request.version == Version::HTTP_10 => return Ok(None),
        (None, None, _) | (.., Some(_)) => None,
    };
    authority
        .map(Some)
        .ok_or_else(|| Error::new(Code::BadHost, "The Host header must be one host and port."))
}

fn parse_authority(authority: &[u8]) -> Option<Authority> {
    let is_plain =
        authority.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(byte));
    if is_plain { Authority::try_from(authority).ok() } else { None }
}

/// Normalises a prefix to have a slash before each segment, and none at the end.
fn path_prefix(given: &str) -> Result<String> {
    let mut prefix = String::new();
    for segment in given.split('/').filter(|segment| !segment.is_empty()) {
        let is_plain = segment
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-._~%+:@=".contains(&byte));
        if !is_plain || matches!(segment, "." | "..") {
            return Err(bad_forwarded("prefix"));
        }
        prefix.push('/');
        prefix.push_str(segment);
    }
    Ok(prefix)
}

fn bad_forwarded(part: &str) -> Error {
    Error::new(
        Code::BadHost,
        format!("The {part} that the proxy has forwarded cannot be part of a URL."),
    )
    .hint(
        "The proxy must set or remove each of Forwarded and X-Forwarded-Proto, -Host and -Prefix.",
    )
}

/// Whether `host` is an IP address or a `localhost` name, which no public DNS server can control.
pub fn is_local(host: &str) -> bool {
    let name = host.trim_end_matches('.');
    name.rsplit('.').next().is_some_and(|last| last.eq_ignore_ascii_case("localhost"))
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}
