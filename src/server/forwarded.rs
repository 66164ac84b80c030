//! `Forwarded` and `X-Forwarded-*`, from trusted proxies. Each proxy appends to a header, and the
//! client may have written its start, so every header is read from the end.

use std::net::{IpAddr, SocketAddr};

use http::HeaderMap;
use ipnet::IpNet;

use crate::dialect::kit::list_header::split_unquoted;

/// Only `client` has been validated.
#[derive(Debug, PartialEq, Eq)]
pub struct Forwarded<'a> {
    pub client: IpAddr,
    pub scheme: Option<&'a str>,
    pub host: Option<&'a str>,
    pub prefix: Option<&'a str>,
}

impl<'a> Forwarded<'a> {
    pub fn read(headers: &'a HeaderMap, peer: IpAddr, trusted: &[IpNet]) -> Self {
        let peer = peer.to_canonical();
        let is_trusted = |address: &IpAddr| trusted.iter().any(|network| network.contains(address));
        if !is_trusted(&peer) {
            return Self { client: peer, scheme: None, host: None, prefix: None };
        }
        let standard_hops =
            from_end(headers, "forwarded").map(|element| address(parameter(element, "for")?));
        let (standard_client, standard_depth) = find_client(standard_hops, is_trusted);
        let legacy_hops = from_end(headers, "x-forwarded-for").map(address);
        let (legacy_client, legacy_depth) = find_client(legacy_hops, is_trusted);
        let standard =
            |name: &str| parameter(from_end(headers, "forwarded").nth(standard_depth)?, name);
        // Some proxies replace an `X-Forwarded-*` header and others append to it, so it may have
        // fewer items than there are hops.
        let legacy = |name: &'static str| from_end(headers, name).take(legacy_depth + 1).last();
        let client = match (standard_client, legacy_client) {
            // The proxy has written one header and passed on the client's other header, and there
            // is no telling which is which.
            (Some(one), Some(other)) if one != other => peer,
            (one, other) => one.or(other).unwrap_or(peer),
        };
        Self {
            client,
            scheme: legacy("x-forwarded-proto").or_else(|| standard("proto")),
            host: legacy("x-forwarded-host").or_else(|| standard("host")),
            prefix: legacy("x-forwarded-prefix"),
        }
    }
}

/// Walks back through `hops` to the first that is not a trusted proxy. Returns the last address that
/// could be read, and the index of the hop where the walk stopped.
fn find_client(
    hops: impl Iterator<Item = Option<IpAddr>>,
    is_trusted: impl Fn(&IpAddr) -> bool,
) -> (Option<IpAddr>, usize) {
    let mut client = None;
    let mut depth = 0;
    for (index, address) in hops.enumerate() {
        client = address.or(client);
        depth = index;
        if !address.as_ref().is_some_and(&is_trusted) {
            break;
        }
    }
    (client, depth)
}

/// Splits at every comma, even inside quotes. No valid value has a comma, and a quote that the
/// client left open would swallow what the proxy appends.
fn from_end<'a>(headers: &'a HeaderMap, name: &'static str) -> impl Iterator<Item = &'a str> {
    let items = headers
        .get_all(name)
        .into_iter()
        .rev()
        .flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b','));
    items.map(|item| str::from_utf8(item).unwrap_or("?").trim()).filter(|item| !item.is_empty())
}

fn parameter<'a>(element: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = split_unquoted(element, ';').filter_map(|pair| pair.split_once('='));
    let (_, value) = pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
    Some(value.trim().trim_matches('"'))
}

fn address(text: &str) -> Option<IpAddr> {
    let with_port = text.parse().map(|socket: SocketAddr| socket.ip());
    Some(with_port.or_else(|_| text.trim_matches(['[', ']']).parse()).ok()?.to_canonical())
}
