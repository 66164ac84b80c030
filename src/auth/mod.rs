//! Finds out who is calling. What they may do is for PostgreSQL to decide.
//!
//! No message or log line here holds any part of a token, a key or a password.

mod accounts;
mod jwks;
mod jwt;
mod options;
mod rate;
mod signing_keys;
mod verified;

use std::path::Path;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderName};

pub use accounts::{AccountsFile, Secret};
pub use options::{AuthOptions, Rate, claim_path, role_name};
pub use rate::RateLimiter;

use crate::database::Identity;
use crate::error::{Code, Error, Result};
use accounts::Accounts;
use jwt::Tokens;

pub const API_KEY: HeaderName = HeaderName::from_static("x-api-key");

#[derive(Clone)]
pub struct Authenticated {
    /// `None` runs as the gateway's own login, which only happens while no credentials are configured.
    pub identity: Option<Arc<Identity>>,
    /// What tells it from others, for the rate limit. `None` if it is anonymous.
    pub account: Option<String>,
}

pub struct Authenticator {
    tokens: Option<Tokens>,
    accounts: Option<Accounts>,
    /// `None` if credentials are required.
    anonymous: Option<Option<Arc<Identity>>>,
    /// Every role that a caller can come to have.
    pub roles: Vec<String>,
}

impl Authenticator {
    /// It reads the files. Keys that `earlier` has fetched are kept.
    pub fn new(options: &AuthOptions, earlier: Option<&Self>) -> std::result::Result<Self, String> {
        let tokens = options
            .jwt
            .has_keys()
            .then(|| Tokens::new(&options.jwt, earlier.and_then(|it| it.tokens.as_ref())))
            .transpose()?;
        let accounts = options.keys_file.as_deref().map(Accounts::read).transpose()?;
        let anonymous_role = options.anonymous_role.as_ref().filter(|_| options.admits_anonymous());
        let identity = anonymous_role.map(|role| {
            Arc::new(Identity::new(role, serde_json::json!({ "role": role }).to_string()))
        });
        let anonymous = (options.admits_anonymous()
            && (identity.is_some() || !options.has_credentials()))
        .then_some(identity);
        let of_accounts = accounts.iter().flat_map(Accounts::roles);
        let mut roles: Vec<String> =
            options.jwt.roles.iter().chain(anonymous_role).chain(of_accounts).cloned().collect();
        roles.sort();
        roles.dedup();
        Ok(Self { tokens, accounts, anonymous, roles })
    }

    pub fn withdraw_accounts_gone_from(&self, path: &Path) {
        self.accounts.iter().for_each(|accounts| accounts.withdraw_those_gone_from(path));
    }

    pub fn takes_credentials(&self) -> bool {
        self.tokens.is_some() || self.accounts.is_some()
    }

    /// If not, callers run as the gateway's own login.
    pub fn uses_roles(&self) -> bool {
        !matches!(self.anonymous, Some(None))
    }

    /// Whether a caller gets this role by leaving its credentials out.
    pub fn gives_away(&self, role: &str) -> bool {
        self.takes_credentials()
            && self.anonymous.iter().flatten().any(|identity| identity.role == role)
    }

    /// Bad credentials are refused, never taken for none.
    pub async fn authenticate(&self, headers: &HeaderMap) -> Result<Authenticated> {
        let of_headers = [AUTHORIZATION, API_KEY].into_iter().flat_map(|name| {
            headers.get_all(&name).into_iter().map(move |value| (name == API_KEY, value))
        });
        let given: Vec<_> = of_headers.filter(|_| self.takes_credentials()).collect();
        let (is_key, text) = match given[..] {
            [] => {
                let identity =
                    self.anonymous.clone().ok_or_else(|| refusal("Credentials are required."))?;
                return Ok(Authenticated { identity, account: None });
            }
            [(is_key, value)] => (is_key, value.to_str().unwrap_or_default().trim()),
            _ => return Err(refusal("The request has more than one set of credentials.")),
        };
        let (scheme, secret) =
            if is_key { ("key", text) } else { text.split_once(' ').unwrap_or((text, "")) };
        match (scheme.to_ascii_lowercase().as_str(), &self.tokens, &self.accounts) {
            ("bearer", Some(tokens), accounts) if accounts.is_none() || secret.contains('.') => {
                tokens
                    .verify(secret.trim(), self.anonymous.as_ref().and_then(Option::as_deref))
                    .await
            }
            ("bearer", _, Some(accounts)) => accounts.by_key(secret.trim()),
            ("key", _, Some(accounts)) if is_key => accounts.by_key(secret),
            ("basic", _, Some(accounts)) => {
                let pair = BASE64_STANDARD
                    .decode(secret.trim())
                    .ok()
                    .and_then(|bytes| String::from_utf8(bytes).ok())
                    .unwrap_or_default();
                let (name, password) = pair
                    .split_once(':')
                    .ok_or_else(|| refusal("The Basic credentials are malformed."))?;
                accounts.by_password(name, password).await
            }
            _ => Err(refusal("The credentials are of a kind that this gateway does not take.")),
        }
    }

    /// The values of `WWW-Authenticate`.
    pub fn challenges(&self, headers: &HeaderMap) -> impl Iterator<Item = &'static str> {
        let had_token = headers
            .get(AUTHORIZATION)
            .and_then(|value| value.as_bytes().get(..7))
            .is_some_and(|start| start.eq_ignore_ascii_case(b"bearer "));
        let bearer = if had_token {
            r#"Bearer realm="rowgate", error="invalid_token""#
        } else {
            r#"Bearer realm="rowgate""#
        };
        // It makes a browser ask for a password, which is no help to a script whose token has expired.
        let basic = (!had_token && self.accounts.is_some())
            .then_some(r#"Basic realm="rowgate", charset="UTF-8""#);
        [bearer].into_iter().chain(basic)
    }
}

fn refusal(detail: &str) -> Error {
    Error::new(Code::Unauthorized, detail)
}
