//! Signs the claims that a function has returned.

use std::path::Path;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, get_current_timestamp};
use serde_json::Value;
use serde_json::value::RawValue;

use super::options::{JwtOptions, named_roles};
use super::signing_keys::USABLE_KEYS;
use crate::engine::{Token, TokenIssuer};
use crate::error::{Code, Error, Result};
use crate::text_file;
use crate::value::json_text;

/// The gateway alone decides these, whether or not it has a value for them.
const OWN_CLAIMS: [&str; 4] = ["aud", "exp", "iat", "iss"];

pub struct Issuer {
    key: EncodingKey,
    header: Header,
    /// The key that checks the tokens, unless that is the secret.
    pub public_key: Option<DecodingKey>,
    options: JwtOptions,
}

impl Issuer {
    /// `None` if the settings have no key to sign with. A private key beats a secret.
    pub fn new(options: &JwtOptions) -> std::result::Result<Option<Self>, String> {
        let (key, algorithm, public_key) =
            match (&options.private_key_file, options.secrets()?.first()) {
                (Some(path), _) => read_private_key(path)
                    .map(|(key, algorithm, public)| (key, algorithm, Some(public)))?,
                (None, Some(secret)) => {
                    let key = EncodingKey::from_secret(secret.as_bytes())
                        .map_err(|_| "the JWT secret cannot be used as an HMAC key")?;
                    (key, Algorithm::HS256, None)
                }
                (None, None) => return Ok(None),
            };
        Ok(Some(Self { key, header: Header::new(algorithm), public_key, options: options.clone() }))
    }

    /// Every role that the claims name must be listed, since another service may pick any of them.
    fn check_roles(&self, claims: &str) -> Result<()> {
        let JwtOptions { role_claim, roles, .. } = &self.options;
        let claims: Value = serde_json::from_str(claims).unwrap_or_default();
        let named = named_roles(&claims, role_claim).unwrap_or_default();
        if !named.is_empty() && named.iter().all(|name| roles.iter().any(|role| name == role)) {
            return Ok(());
        }
        let detail = format!(
            "The function's claims must name a role in `{role_claim}`, and only roles that the gateway accepts."
        );
        // With this status fixed, an anonymous caller is not asked for credentials instead.
        Err(Error::new(Code::Forbidden, detail)
            .with_status(403)
            .hint("Whoever runs the gateway can list the role in auth.jwt.roles."))
    }
}

impl TokenIssuer for Issuer {
    fn issue(&self, claims: &str) -> Result<Token> {
        self.check_roles(claims)?;
        let JwtOptions { issuer, audience, lifetime, .. } = &self.options;
        let now = get_current_timestamp();
        let lifetime = std::time::Duration::from_secs(lifetime.as_secs().max(1));
        let own = [
            ("iat", Some(Value::from(now))),
            ("exp", Some(Value::from(now + lifetime.as_secs()))),
            ("iss", issuer.as_deref().map(Value::from)),
            ("aud", audience.first().map(|it| Value::from(it.as_str()))),
        ];
        // The claims stay text, so that a long number keeps its digits.
        let given = json_text::members(claims)
            .into_iter()
            .flatten()
            .filter(|(name, _)| !OWN_CLAIMS.contains(&&**name));
        let members = given
            .map(|(name, value)| format!("{}:{}", Value::from(name), json_text::minify(value)))
            .chain(
                own.into_iter().filter_map(|(name, value)| Some(format!("\"{name}\":{}", value?))),
            );
        let failed = || Error::new(Code::Internal, "The token could not be signed.");
        let claims = RawValue::from_string(format!("{{{}}}", Vec::from_iter(members).join(",")))
            .map_err(|_| failed())?;
        let text = jsonwebtoken::encode(&self.header, &claims, &self.key)
            .map_err(|error| failed().cause(error))?;
        Ok(Token { text, lifetime })
    }
}

fn read_private_key(
    path: &Path,
) -> std::result::Result<(EncodingKey, Algorithm, DecodingKey), String> {
    let pem = text_file::read(path)?;
    let try_as = |algorithm: Algorithm| {
        let key = match algorithm {
            Algorithm::RS256 => EncodingKey::from_rsa_pem(pem.as_bytes()),
            Algorithm::EdDSA => EncodingKey::from_ed_pem(pem.as_bytes()),
            _ => EncodingKey::from_ec_pem(pem.as_bytes()),
        };
        let key = key.ok()?;
        jsonwebtoken::crypto::sign(b"", &key, algorithm).ok()?;
        let public = match algorithm {
            // The library derives a public key only from the shorter of the two forms of PKCS #8.
            Algorithm::EdDSA => DecodingKey::from_ed_der(
                Ed25519KeyPair::from_pkcs8_maybe_unchecked(key.as_bytes())
                    .ok()?
                    .public_key()
                    .as_ref(),
            ),
            _ => DecodingKey::from_jwk(&Jwk::from_encoding_key(&key, algorithm).ok()?).ok()?,
        };
        Some((key, algorithm, public))
    };
    [Algorithm::RS256, Algorithm::ES256, Algorithm::ES384, Algorithm::EdDSA].into_iter().find_map(try_as).ok_or_else(|| {
        format!(
            "{} must hold a private key as PKCS #8 PEM with no password, and the key must be {USABLE_KEYS}; \
             `openssl genpkey -algorithm ed25519` makes one, and `openssl pkey` converts one",
            path.display()
        )
    })
}
