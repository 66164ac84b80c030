//! Where a dialect is served.

use http::StatusCode;

/// The paths that the gateway keeps for itself.
pub const PROBES: [&str; 2] = ["/livez", "/readyz"];

#[derive(Clone, Copy)]
pub struct Mount<'a> {
    pub path: &'a str,
    /// The path may lie inside another dialect's. The longer of two paths gets a request.
    pub may_nest: bool,
    /// Each set is at the path followed by the set's name.
    pub has_sets_by_name: bool,
    /// What follows the name of a set in a URL.
    pub suffix: &'a str,
    /// A header whose value counts as a bearer token if the request has no other credentials.
    pub token_header: Option<&'static str>,
    /// Some clients insist on 200.
    pub preflight_status: StatusCode,
    /// Clients find the issuer of its tokens by OAuth's protected resource metadata.
    pub is_protected_resource: bool,
    /// A page's origin is refused on any method, and is not admitted for being the request's `Host`, which DNS rebinding can arrange.
    pub checks_every_origin: bool,
}

impl<'a> Mount<'a> {
    pub fn at(path: &'a str) -> Self {
        Self {
            path,
            may_nest: false,
            has_sets_by_name: false,
            suffix: "",
            token_header: None,
            preflight_status: StatusCode::NO_CONTENT,
            is_protected_resource: false,
            checks_every_origin: false,
        }
    }
}
