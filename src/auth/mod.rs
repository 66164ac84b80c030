//! Finds out who is calling. What they may do is for PostgreSQL to decide.
//!
//! No message or log line here holds any part of a token, a key or a password.

mod accounts;
mod caller;
mod issuer;
mod jwks;
mod jwt;
mod options;
mod postgrest;
mod rate;
mod signing_keys;
mod token_cache;

use std::path::Path;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderName};

pub use accounts::{AccountsFile, Secret};
pub use caller::Authenticated;
pub use options::{AuthOptions, PostgrestTokens, Rate, claim_path, role_name};
pub use rate::RateLimiters;
pub use token_cache::TokenCacheCounts;

use crate::database::Identity;
use crate::engine::TokenIssuer;
use crate::error::{CredentialFault, Result};
use accounts::Accounts;
use caller::{refused, unauthorized};
use issuer::Issuer;
use jwt::JwtVerifier;

pub const API_KEY: HeaderName = HeaderName::from_static("x-api-key");

pub struct Authenticator {
    tokens: Option<JwtVerifier>,
    accounts: Option<Accounts>,
    anonymous: Anonymous,
    /// `None` if there is no key to sign tokens with.
    pub issuer: Option<Arc<dyn TokenIssuer>>,
    /// The roles that a token, a key or a password can give.
    account_roles: Vec<String>,
    /// Every role that a request can run as.
    pub roles: Vec<String>,
}

/// What happens to a request that has no credentials.
enum Anonymous {
    Refused,
    RunsAsLogin,
    RunsAs(Arc<Identity>),
}

impl Authenticator {
    /// Reads the key files. The JWKS keys that `previous` has fetched are kept.
    pub fn new(
        options: &AuthOptions,
        previous: Option<&Self>,
    ) -> std::result::Result<Self, String> {
        let issuer = Issuer::new(&options.jwt)?;
        let own_key = issuer.as_ref().and_then(|issuer| issuer.public_key.clone());
        let tokens = if options.jwt.has_keys() {
            Some(JwtVerifier::new(
                &options.jwt,
                own_key,
                previous.and_then(|it| it.tokens.as_ref()),
            )?)
        } else {
            None
        };
        let accounts = options.keys_file.as_deref().map(Accounts::read).transpose()?;
        let mut roles = options.jwt.roles.clone();
        roles.extend(accounts.iter().flat_map(Accounts::roles).cloned());
        let account_roles = roles.clone();
        let anonymous = if !options.admits_anonymous() {
            Anonymous::Refused
        } else if let Some(role) = &options.anonymous_role {
            roles.push(role.clone());
            let claims = serde_json::json!({ "role": role }).to_string();
            Anonymous::RunsAs(Arc::new(Identity::new(role, claims)))
        } else if options.has_credentials() {
            Anonymous::Refused
        } else {
            Anonymous::RunsAsLogin
        };

        roles.sort();
        roles.dedup();
        let issuer = issuer.map(|issuer| -> Arc<dyn TokenIssuer> { Arc::new(issuer) });
        Ok(Self { tokens, accounts, anonymous, issuer, account_roles, roles })
    }

    pub fn revoke_accounts_missing_from(&self, path: &Path) {
        if let Some(accounts) = &self.accounts {
            accounts.revoke_missing_from(path);
        }
    }

    pub fn takes_credentials(&self) -> bool {
        self.tokens.is_some() || self.accounts.is_some()
    }

    pub fn has_credentials_for(&self, role: &str) -> bool {
        self.account_roles.iter().any(|own| own == role)
    }

    /// False if callers run as the gateway's own login.
    pub fn uses_roles(&self) -> bool {
        !matches!(self.anonymous, Anonymous::RunsAsLogin)
    }

    /// Whether a caller gets this role by leaving its credentials out.
    pub fn gives_away(&self, role: &str) -> bool {
        self.takes_credentials()
            && !self.follows_postgrest()
            && self.anonymous_identity().is_some_and(|identity| identity.role == role)
    }

    /// Whether the caller runs as one who has sent no credentials would.
    pub fn has_anonymous_role(&self, caller: &Authenticated) -> bool {
        self.takes_credentials()
            && caller.identity.as_ref().map(|it| &it.role)
                == self.anonymous_identity().map(|it| &it.role)
    }

    pub fn token_cache_counts(&self) -> TokenCacheCounts {
        self.tokens.as_ref().map(|it| it.cache.counts()).unwrap_or_default()
    }

    /// A request with bad credentials is refused, and never treated as anonymous.
    pub async fn authenticate(&self, headers: &HeaderMap) -> Result<Authenticated> {
        if !self.takes_credentials() {
            return self.anonymous_caller();
        }
        let authorizations = headers.get_all(AUTHORIZATION).into_iter().map(|value| (false, value));
        let keys = headers.get_all(API_KEY).into_iter().map(|value| (true, value));
        let mut credentials = authorizations.chain(keys);
        let Some((is_key, value)) = credentials.next() else { return self.anonymous_caller() };
        if credentials.next().is_some() {
            return Err(unauthorized("The request has more than one set of credentials."));
        }
        let text = value.to_str().unwrap_or_default().trim();
        let (scheme, secret) =
            if is_key { ("key", text) } else { text.split_once(' ').unwrap_or((text, "")) };
        match (scheme.to_ascii_lowercase().as_str(), &self.tokens, &self.accounts) {
            ("bearer", Some(tokens), accounts) if accounts.is_none() || secret.contains('.') => {
                tokens.verify(secret.trim(), self.anonymous_identity()).await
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
                    .ok_or_else(|| unauthorized("The Basic credentials are malformed."))?;
                accounts.by_password(name, password).await
            }
            // They may be meant for a proxy, or for `db-pre-request`.
            _ if self.follows_postgrest() => self.anonymous_caller(),
            _ => Err(unauthorized(
                "The credentials are of a kind that this gateway does not accept.",
            )),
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
        // A Basic challenge makes a browser ask for a password, which is no help to a script whose
        // token has expired.
        let basic = (!had_token && self.accounts.is_some())
            .then_some(r#"Basic realm="rowgate", charset="UTF-8""#);
        [bearer].into_iter().chain(basic)
    }

    fn follows_postgrest(&self) -> bool {
        self.tokens.as_ref().is_some_and(|it| it.postgrest.is_some())
    }

    fn anonymous_identity(&self) -> Option<&Identity> {
        match &self.anonymous {
            Anonymous::RunsAs(identity) => Some(identity),
            Anonymous::Refused | Anonymous::RunsAsLogin => None,
        }
    }

    fn anonymous_caller(&self) -> Result<Authenticated> {
        let identity = match &self.anonymous {
            Anonymous::Refused => {
                return Err(refused(CredentialFault::Missing, "Credentials are required."));
            }
            Anonymous::RunsAsLogin => None,
            Anonymous::RunsAs(identity) => Some(identity.clone()),
        };
        Ok(Authenticated { identity, ..Authenticated::default() })
    }
}
