//! From a JSON Web Token to a caller.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{AlgorithmFamily, DecodingKey, Header, Validation};
use serde_json::Value;
use serde_json::value::RawValue;

use super::caller::{Authenticated, refused, unauthorized};
use super::jwks::Jwks;
use super::options::{JwtOptions, named_roles};
use super::postgrest::PostgrestClaims;
use super::signing_keys::SigningKey;
use super::token_cache::TokenCache;

use crate::database::Identity;
use crate::error::{Code, CredentialFault, Error, Result};
use crate::future::boxed;

pub struct JwtVerifier {
    configured_keys: Vec<SigningKey>,
    jwks: Option<Arc<Jwks>>,
    validation: Validation,
    role_claim: String,
    roles: Vec<String>,
    pub(super) postgrest: Option<PostgrestClaims>,
    pub(super) cache: TokenCache,
}

impl JwtVerifier {
    /// `own_key` checks the tokens that the gateway signs with a private key.
    pub fn new(
        options: &JwtOptions,
        own_key: Option<DecodingKey>,
        previous: Option<&Self>,
    ) -> std::result::Result<Self, String> {
        let mut configured_keys: Vec<SigningKey> = options
            .secrets()?
            .iter()
            .map(|secret| SigningKey::from_secret(secret))
            .collect::<std::result::Result<_, _>>()?;
        configured_keys.extend(own_key.map(SigningKey::without_id));
        if let Some(key) = options.postgrest.as_ref().and_then(|it| it.key.as_ref()) {
            configured_keys.extend(SigningKey::from_secret_or_json(key)?);
        }
        if let Some(path) = &options.public_key_file {
            configured_keys.extend(SigningKey::from_file(path)?);
        }
        let jwks = options.jwks_url.as_ref().map(|url| {
            let running = previous
                .and_then(|previous| previous.jwks.clone())
                .filter(|it| it.url == *url && it.refresh == options.jwks_refresh);
            running.unwrap_or_else(|| Jwks::start(url.clone(), options.jwks_refresh))
        });

        let mut validation = Validation {
            leeway: options.leeway.as_secs(),
            validate_exp: options.postgrest.is_none(),
            validate_nbf: options.postgrest.is_none(),
            validate_aud: !options.audience.is_empty() && options.postgrest.is_none(),
            // By default the library would require `exp`.
            required_spec_claims: HashSet::new(),
            ..Validation::default()
        };
        if validation.validate_aud {
            validation.aud = Some(options.audience.iter().cloned().collect());
            validation.required_spec_claims.insert("aud".into());
        }
        if let Some(issuer) = &options.issuer {
            validation.iss = Some([issuer.clone()].into());
            validation.required_spec_claims.insert("iss".into());
        }
        Ok(Self {
            configured_keys,
            jwks,
            validation,
            role_claim: options.role_claim.clone(),
            roles: options.roles.clone(),
            postgrest: PostgrestClaims::new(options),
            cache: TokenCache::new(options.cached_tokens),
        })
    }

    /// A token that names no role runs as the `anonymous` role, if there is one.
    pub async fn verify(&self, token: &str, anonymous: Option<&Identity>) -> Result<Authenticated> {
        let issuer_keys = self.jwks.as_ref().and_then(|jwks| jwks.keys());
        if let Some(caller) = self.cache.get(token, &issuer_keys) {
            return Ok(caller);
        }
        let (caller, claims) = boxed(|| self.check(token, anonymous)).await?;
        self.cache.insert(token, &claims, issuer_keys, &caller);
        Ok(caller)
    }

    async fn check(
        &self,
        token: &str,
        anonymous: Option<&Identity>,
    ) -> Result<(Authenticated, Value)> {
        if self.configured_keys.is_empty() && self.jwks.is_none() {
            return Err(refused(
                CredentialFault::NoKey,
                "The gateway has no key with which to check a token.",
            ));
        }
        let header = jsonwebtoken::decode_header(token).map_err(|_| {
            unauthorized("The token is malformed, or the gateway does not accept its algorithm.")
        })?;
        let mut verified = self.claims(token, &header)?;
        if let Some(jwks) = &self.jwks
            && verified.is_none()
            && header.alg.family() != AlgorithmFamily::Hmac
        {
            let is_kid_known = jwks.keys().is_some_and(|keys| {
                keys.iter().any(|key| key.id.is_some() && key.id == header.kid)
            });
            if !is_kid_known {
                jwks.refetch().await;
                verified = self.claims(token, &header)?;
            }
            if jwks.keys().is_none() && verified.is_none() {
                return Err(Error::new(
                    Code::IssuerUnavailable,
                    "The keys that tokens are signed with cannot be fetched.",
                ));
            }
        }
        let text = verified.ok_or_else(|| {
            unauthorized("The token is not signed with a key that this gateway knows.")
        })?;
        let claims: Value =
            serde_json::from_str(text.get()).ok().filter(Value::is_object).ok_or_else(|| {
                refused(CredentialFault::BadClaim, "The token's claims are malformed.")
            })?;
        if self.has_expired(&claims) {
            return Err(refused(CredentialFault::Expired, "The token has expired."));
        }
        let identity = match &self.postgrest {
            Some(rules) => rules.identity(text.get(), &claims, anonymous)?,
            None => Identity::new(self.role(&claims, anonymous)?, text.get().to_owned()),
        };
        let account = format!(
            "token {}",
            claims.get("sub").map_or_else(|| identity.role.clone(), Value::to_string)
        );

        let expires_at = claims["exp"]
            .as_f64()
            .and_then(|seconds| UNIX_EPOCH.checked_add(Duration::try_from_secs_f64(seconds).ok()?));
        Ok((
            Authenticated {
                identity: Some(Arc::new(identity)),
                account: Some(account),
                has_lasting_secret: false,
                expires_at,
            },
            claims,
        ))
    }

    /// The claims, exactly as they were signed. `None` if no key verifies the signature.
    fn claims(&self, token: &str, header: &Header) -> Result<Option<Box<RawValue>>> {
        let fetched = self.jwks.as_ref().and_then(|jwks| jwks.keys());
        let validation = Validation { algorithms: vec![header.alg], ..self.validation.clone() };
        let keys = self.configured_keys.iter().chain(fetched.iter().flat_map(|keys| keys.iter()));
        for key in keys.filter(|key| key.matches(header)) {
            let (fault, reason) =
                match jsonwebtoken::decode::<Box<RawValue>>(token, &key.key, &validation)
                    .map_err(|error| error.into_kind())
                {
                    Ok(decoded) => return Ok(Some(decoded.claims)),
                    Err(ErrorKind::ExpiredSignature) => {
                        (CredentialFault::Expired, "has expired".into())
                    }
                    Err(ErrorKind::ImmatureSignature) => {
                        (CredentialFault::BadClaim, "is not valid yet".into())
                    }
                    Err(ErrorKind::InvalidAudience) => {
                        (CredentialFault::BadClaim, "is for another audience".into())
                    }
                    Err(ErrorKind::InvalidIssuer) => {
                        (CredentialFault::BadClaim, "is from another issuer".into())
                    }
                    Err(
                        ErrorKind::MissingRequiredClaim(claim)
                        | ErrorKind::InvalidClaimFormat(claim),
                    ) => (CredentialFault::BadClaim, format!("has no valid `{claim}`")),
                    Err(ErrorKind::Json(_)) => (CredentialFault::BadClaim, "is malformed".into()),
                    Err(ErrorKind::Utf8(_) | ErrorKind::Base64(_) | ErrorKind::InvalidToken) => {
                        (CredentialFault::Unreadable, "is malformed".into())
                    }
                    Err(_) => continue,
                };
            return Err(refused(fault, &format!("The token {reason}.")));
        }
        Ok(None)
    }

    /// RFC 7519 refuses a token from the instant of its `exp`. The library waits for the next second.
    fn has_expired(&self, claims: &Value) -> bool {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        claims["exp"].as_f64().is_some_and(|end| now >= end + self.validation.leeway as f64)
    }

    /// If a token names several roles, the one that comes first in `auth.jwt.roles` is used.
    fn role<'r>(&'r self, claims: &Value, anonymous: Option<&'r Identity>) -> Result<&'r str> {
        let Some(named) = named_roles(claims, &self.role_claim) else {
            let detail = || format!("The token names no role in `{}`.", self.role_claim);
            return anonymous
                .map(|identity| identity.role.as_str())
                .ok_or_else(|| Error::new(Code::Forbidden, detail()));
        };

        let role =
            self.roles.iter().find(|role| named.iter().any(|each| each.as_str() == Some(role)));
        role.map(String::as_str).ok_or_else(|| {
            Error::new(
                Code::Forbidden,
                "The token's role is not among the roles that this gateway accepts.",
            )
        })
    }
}
