//! The `[auth]` settings, and the rules that keep them from exposing more than is meant.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::Value;
use serde_json_path::JsonPath;

use crate::text_file;

/// Does not derive `Debug`, because it holds the JWT secret.
#[derive(Clone, Default)]
pub struct AuthOptions {
    /// If `None`, anonymous callers are admitted only with no credentials configured, and only on a
    /// loopback address.
    pub anonymous: Option<bool>,
    pub anonymous_role: Option<String>,
    pub keys_file: Option<PathBuf>,
    pub jwt: JwtOptions,
}

#[derive(Clone)]
pub struct JwtOptions {
    pub secret: Option<String>,
    pub secret_file: Option<PathBuf>,
    pub public_key_file: Option<PathBuf>,
    pub private_key_file: Option<PathBuf>,
    /// Of the tokens that the gateway signs.
    pub lifetime: Duration,
    pub jwks_url: Option<http::Uri>,
    pub jwks_refresh: Duration,
    pub audience: Vec<String>,
    pub issuer: Option<String>,
    pub leeway: Duration,
    pub role_claim: String,
    pub roles: Vec<String>,
    pub cached_tokens: usize,
    /// Tokens are checked as PostgREST checks them.
    pub postgrest: Option<PostgrestTokens>,
}

#[derive(Clone, Default)]
pub struct PostgrestTokens {
    /// A secret, a JWK or a JWK set.
    pub key: Option<Vec<u8>>,
    /// Takes the place of `role_claim`.
    pub role_path: Option<JsonPath>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Rate {
    pub per_minute: Option<NonZeroU32>,
    /// If `None`, the burst equals `per_minute`.
    pub burst: Option<NonZeroU32>,
}

impl Default for JwtOptions {
    fn default() -> Self {
        Self {
            secret: None,
            secret_file: None,
            public_key_file: None,
            private_key_file: None,
            lifetime: Duration::from_secs(3_600),
            jwks_url: None,
            jwks_refresh: Duration::from_secs(300),
            audience: Vec::new(),
            issuer: None,
            leeway: Duration::from_secs(5),
            role_claim: "role".into(),
            roles: Vec::new(),
            cached_tokens: 4_096,
            postgrest: None,
        }
    }
}

impl JwtOptions {
    pub fn has_keys(&self) -> bool {
        self.postgrest.is_some()
            || self.secret.is_some()
            || self.secret_file.is_some()
            || self.public_key_file.is_some()
            || self.private_key_file.is_some()
            || self.jwks_url.is_some()
    }

    /// Whether a token can name any role, and PostgreSQL alone decides if the login may switch to it.
    pub fn takes_any_role(&self) -> bool {
        self.postgrest.is_some() && self.roles.is_empty()
    }

    pub(super) fn secrets(&self) -> Result<Vec<String>, String> {
        let from_file = self.secret_file.as_deref().map(text_file::read).transpose()?;
        Ok(self.secret.iter().chain(&from_file).map(|secret| secret.trim().to_owned()).collect())
    }
}

impl AuthOptions {
    pub fn has_credentials(&self) -> bool {
        self.keys_file.is_some() || self.jwt.has_keys()
    }

    pub fn admits_anonymous(&self) -> bool {
        self.anonymous.unwrap_or(!self.has_credentials())
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [
            &self.keys_file,
            &self.jwt.secret_file,
            &self.jwt.public_key_file,
            &self.jwt.private_key_file,
        ]
        .into_iter()
        .flatten()
    }

    /// Refuses to publish a database that nobody has said may be public.
    pub fn check(&self, listen: SocketAddr) -> Result<(), String> {
        let jwt = &self.jwt;
        let has_jwt_settings =
            !jwt.roles.is_empty() || !jwt.audience.is_empty() || jwt.issuer.is_some();
        if has_jwt_settings && !jwt.has_keys() {
            return Err(
                "[auth.jwt] needs a key: `secret`, `secret_file`, `public_key_file`, `private_key_file` or `jwks_url`"
                    .into(),
            );
        }
        if jwt.has_keys() && jwt.roles.is_empty() && !jwt.takes_any_role() {
            return Err("[auth.jwt] needs `roles`, the database roles that a token may name".into());
        }
        match (self.has_credentials(), self.anonymous) {
            (true, Some(true)) if self.anonymous_role.is_none() => Err(
                "with credentials configured, auth.anonymous needs auth.anonymous_role; otherwise a request with no credentials would run with the gateway's own rights, which are those of its login".into()),
            (false, Some(false)) => Err(
                "auth.anonymous is false and no credentials are configured, so nobody could call \
                 the gateway".into()),
            (false, None) if !listen.ip().to_canonical().is_loopback() => Err(format!(
                "anyone who can reach {listen} could read the database; configure credentials under [auth], or if that is \
                 intended, set `anonymous = true` there, or ROWGATE_AUTH_ANONYMOUS=true"
            )),
            _ => Ok(()),
        }
    }
}

/// `none` is refused, because PostgreSQL takes it to mean the login role.
pub fn role_name(name: &str) -> Result<String, String> {
    match name {
        "" | "none" => Err("must name a role, and cannot be empty or `none`".into()),
        _ if name.contains('\0') => Err("cannot hold a NUL".into()),
        _ => Ok(name.to_owned()),
    }
}

/// A path in PostgREST's syntax is refused, because it would find no claim and so make every caller
/// anonymous.
pub fn claim_path(text: &str) -> Result<String, String> {
    if text.is_empty() || text.starts_with(['.', '$']) || text.ends_with(']') {
        return Err("must be a name, a path such as \"realm_access.roles\", or a pointer such as \"/roles/0\"".into());
    }
    Ok(text.to_owned())
}

/// What the claim at `role_claim` has, which may be one role or a list. `None` if there is no such claim.
pub(super) fn named_roles<'a>(claims: &'a Value, role_claim: &str) -> Option<&'a [Value]> {
    let nested = || role_claim.split('.').try_fold(claims, |inner, name| inner.get(name));
    let named = claims
        .get(role_claim)
        .or_else(|| claims.pointer(role_claim))
        .or_else(nested)
        .filter(|it| !it.is_null())?;
    Some(named.as_array().map_or(std::slice::from_ref(named), Vec::as_slice))
}
