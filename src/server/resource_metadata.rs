//! OAuth's protected resource metadata (RFC 9728), by which a client finds where to get a token.

use http::header::WWW_AUTHENTICATE;
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method};
use serde_json::json;

use crate::dialect::kit::Response;
use crate::dialect::kit::response::{self, JSON};
use crate::reload::Snapshot;

const PATH: &str = "/.well-known/oauth-protected-resource";

/// `None` for any other request. The well-known path may be followed by that of the resource.
pub fn answer(snapshot: &Snapshot, request: &Parts, origin: &str) -> Option<Response> {
    let asked = request.uri.path().strip_prefix(PATH)?;
    let (resource, issuer) = protected(snapshot)?;
    let document = json!({"resource": format!("{origin}{resource}"), "authorization_servers": [issuer], "bearer_methods_supported": ["header"]});
    (request.method == Method::GET && (asked.is_empty() || asked == resource))
        .then(|| response::json(JSON, &document))
}

/// Adds the URL of the metadata to the challenge for a token, which is the first.
pub fn add_to_challenge(
    snapshot: &Snapshot,
    request: &Parts,
    origin: &str,
    headers: &mut HeaderMap,
) {
    if let Some((resource, _)) = protected(snapshot)
        && snapshot.services.mount_of(request.uri.path()).is_some_and(|it| it.is_protected_resource)
        && let Some(challenge) = headers.get_mut(WWW_AUTHENTICATE)
        && let Ok(longer) = HeaderValue::try_from(
            [
                challenge.as_bytes(),
                format!(r#", resource_metadata="{origin}{PATH}{resource}""#).as_bytes(),
            ]
            .concat(),
        )
    {
        *challenge = longer;
    }
}

/// The path of the resource, and the issuer of its tokens.
fn protected(snapshot: &Snapshot) -> Option<(&str, &str)> {
    let issuer = snapshot.settings.auth.jwt.issuer.as_deref()?;
    Some((snapshot.services.protected_resource()?, issuer))
}
