//! What the requests of one connection have in common.

use std::net::SocketAddr;

use crate::config::Limits;

/// The limit on the request line and all the headers together.
pub const HEADER_BYTES: usize = 408 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Public,
    Admin,
}

/// What holds for all the requests of one connection.
#[derive(Clone, Copy)]
pub struct Peer {
    pub audience: Audience,
    pub local: SocketAddr,
    pub remote: SocketAddr,
    pub is_secure: bool,
    /// The connection is over `limits.connections`.
    pub is_over_limit: bool,
    /// The limits as they were when the connection opened, because its escaper truncates targets by
    /// them.
    pub limits: Limits,
}
