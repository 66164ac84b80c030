//! From a JSON Web Token to a caller.

use std::sync::Arc;
use std::time::UNIX_EPOCH;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{AlgorithmFamily, Header, Validation};
use serde_json::Value;
use serde_json::value::RawValue;

use super::jwks::Jwks;
use super::options::JwtOptions;
use super::signing_keys::SigningKey;
use super::verified::Verified;
use super::{Authenticated, refusal};
use crate::database::Identity;
use crate::error::{Code, Error, Result};
use crate::text_file;

pub struct Tokens {
    own_keys: Vec<SigningKey>,
    jwks: Option<Arc<Jwks>>,
    validation: Validation,
    role_claim: String,
    roles: Vec<String>,
    verified: Verified,
}

impl Tokens {
    pub fn new(options: &JwtOptions, earlier: Option<&Self>) -> std::result::Result<Self, String> {
        let of_file = options.secret_file.as_deref().map(text_file::read).transpose()?;
        let secrets = options
            .secret
            .iter()
            .chain(&of_file)
            .map(|secret| SigningKey::of_secret(secret.trim()));
        let mut own_keys: Vec<SigningKey> = secrets.collect::<std::result::Result<_, _>>()?;
        own_keys.extend(
            options
                .public_key_file
                .as_deref()
                .map(SigningKey::of_file)
                .transpose()?
                .into_iter()
                .flatten(),
        );
        let jwks = options.jwks_url.as_ref().map(|url| {
            let running = earlier
                .and_then(|earlier| earlier.jwks.clone())
                .filter(|it| it.url == *url && it.refresh == options.jwks_refresh);
            running.unwrap_or_else(|| Jwks::start(url.clone(), options.jwks_refresh))
        });

        let mut validation = Validation::default();
        (validation.leeway, validation.validate_nbf) = (options.leeway.as_secs(), true);
        validation.validate_aud = !options.audience.is_empty();
        validation.aud =
            validation.validate_aud.then(|| options.audience.iter().cloned().collect());
        validation.iss = options.issuer.clone().map(|issuer| [issuer].into());
        let required = [("aud", validation.aud.is_some()), ("iss", validation.iss.is_some())];
        validation.required_spec_claims = required
            .iter()
            .filter(|(_, is_set)| *is_set)
            .map(|(claim, _)| (*claim).into())
            .collect();
        Ok(Self {
            own_keys,
            jwks,
            validation,
            role_claim: options.role_claim.clone(),
            roles: options.roles.clone(),
            verified: Verified::new(),
        })
    }

    /// A token that names no role gets that of `anonymous` callers, if there are any.
    pub async fn verify(&self, token: &str, anonymous: Option<&Identity>) -> Result<Authenticated> {
        let issuer_keys = self.jwks.as_ref().and_then(|jwks| jwks.keys());
        if let Some(caller) = self.verified.get(token, &issuer_keys) {
            return Ok(caller);
        }
        let (caller, claims) = Box::pin(self.check(token, anonymous)).await?;
        self.verified.keep(token, &claims, issuer_keys, &caller);
        Ok(caller)
    }

    async fn check(
        &self,
        token: &str,
        anonymous: Option<&Identity>,
    ) -> Result<(Authenticated, Value)> {
        let header = jsonwebtoken::decode_header(token).map_err(|_| {
            refusal("The token is malformed, or its algorithm is not one that is taken.")
        })?;
        let mut verified = self.claims(token, &header)?;
        if let Some(jwks) = self
            .jwks
            .as_ref()
            .filter(|_| verified.is_none() && header.alg.family() != AlgorithmFamily::Hmac)
        {
            if !jwks
                .keys()
                .is_some_and(|keys| keys.iter().any(|key| key.id.is_some() && key.id == header.kid))
            {
                jwks.look_again().await;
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
            refusal("The token is not signed with a key that this gateway knows.")
        })?;
        let claims: Value = serde_json::from_str(text.get())
            .ok()
            .filter(Value::is_object)
            .ok_or_else(|| refusal("The token's claims are malformed."))?;
        if self.has_expired(&claims) {
            return Err(refusal("The token has expired."));
        }
        let role = self.role(&claims, anonymous)?;
        let account = format!(
            "token {}",
            claims.get("sub").map_or_else(|| role.to_owned(), Value::to_string)
        );
        let identity = Arc::new(Identity::new(role, text.get().to_owned()));
        Ok((Authenticated { identity: Some(identity), account: Some(account) }, claims))
    }

    /// As they were signed. `None` if no key verifies the signature.
    fn claims(&self, token: &str, header: &Header) -> Result<Option<Box<RawValue>>> {
        let fetched = self.jwks.as_ref().and_then(|jwks| jwks.keys());
        let validation = Validation { algorithms: vec![header.alg], ..self.validation.clone() };
        for key in self
            .own_keys
            .iter()
            .chain(fetched.iter().flat_map(|keys| keys.iter()))
            .filter(|key| key.fits(header))
        {
            let fault = match jsonwebtoken::decode::<Box<RawValue>>(token, &key.key, &validation)
                .map_err(|error| error.into_kind())
            {
                Ok(decoded) => return Ok(Some(decoded.claims)),
                Err(ErrorKind::ExpiredSignature) => "has expired".into(),
                Err(ErrorKind::ImmatureSignature) => "is not valid yet".into(),
                Err(ErrorKind::InvalidAudience) => "is for another audience".into(),
                Err(ErrorKind::InvalidIssuer) => "is from another issuer".into(),
                Err(
                    ErrorKind::MissingRequiredClaim(claim) | ErrorKind::InvalidClaimFormat(claim),
                ) => format!("has no valid `{claim}`"),
                Err(
                    ErrorKind::Json(_)
                    | ErrorKind::Utf8(_)
                    | ErrorKind::Base64(_)
                    | ErrorKind::InvalidToken,
                ) => "is malformed".into(),
                Err(_) => continue,
            };
            return Err(refusal(&format!("The token {fault}.")));
        }
        Ok(None)
    }

    /// RFC 7519 refuses a token from the instant of its `exp`. The library waits for the next second.
    fn has_expired(&self, claims: &Value) -> bool {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        claims["exp"].as_f64().is_some_and(|end| now >= end + self.validation.leeway as f64)
    }

    /// Of several that a token names, the first in the settings counts.
    fn role<'r>(&'r self, claims: &Value, anonymous: Option<&'r Identity>) -> Result<&'r str> {
        let nested = || self.role_claim.split('.').try_fold(claims, |inner, name| inner.get(name));
        let named = claims
            .get(&self.role_claim)
            .or_else(|| claims.pointer(&self.role_claim))
            .or_else(nested)
            .filter(|it| !it.is_null());
        let Some(named) = named else {
            let detail = || format!("The token names no role in `{}`.", self.role_claim);
            return anonymous
                .map(|identity| identity.role.as_str())
                .ok_or_else(|| Error::new(Code::Forbidden, detail()));
        };
        let named = named.as_array().map_or(std::slice::from_ref(named), Vec::as_slice);
        let role =
            self.roles.iter().find(|role| named.iter().any(|each| each.as_str() == Some(role)));
        role.map(String::as_str).ok_or_else(|| {
            Error::new(Code::Forbidden, "The token's role is not one that this gateway takes.")
        })
    }
}
