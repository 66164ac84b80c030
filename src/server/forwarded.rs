//! What trusted proxies say of the request that they were sent. Each proxy adds to the end of a
//! header, and its start may be the client's own, so all are read from the end.

use std::net::{IpAddr, SocketAddr};

use http::HeaderMap;
use ipnet::IpNet;

use crate::dialect::kit::negotiate::split_unquoted;

/// Nothing in it but the address has been checked.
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
        let trace = |hops: &mut dyn Iterator<Item = Option<IpAddr>>| -> (Option<IpAddr>, usize) {
            let (mut client, mut depth) = (None, 0);
            for (index, address) in hops.enumerate() {
                (client, depth) = (address.or(client), index);
                if !address.as_ref().is_some_and(is_trusted) {
                    break;
                }
            }
            (client, depth)
        };
        let (standard_client, standard_depth) = trace(
            &mut from_end(headers, "forwarded").map(|element| address(parameter(element, "for")?)),
        );
        let (usual_client, usual_depth) =
            trace(&mut from_end(headers, "x-forwarded-for").map(address));
        let standard =
            |name: &str| parameter(from_end(headers, "forwarded").nth(standard_depth)?, name);
        // Some proxies replace these, and some add to them.
        let usual = |name: &'static str| from_end(headers, name).take(usual_depth + 1).last();
        let client = match (standard_client, usual_client) {
            // The proxy has written one and let the other through, and there is no telling which.
            (Some(one), Some(other)) if one != other => peer,
            (one, other) => one.or(other).unwrap_or(peer),
        };
        Self {
            client,
            scheme: usual("x-forwarded-proto").or_else(|| standard("proto")),
            host: usual("x-forwarded-host").or_else(|| standard("host")),
            prefix: usual("x-forwarded-prefix"),
        }
    }
}

/// Quotes are not heeded: no sound value has a comma, and an open one of the client's would take in
/// what the proxy adds.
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
