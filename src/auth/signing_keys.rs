//! The keys that tokens are checked with. Each takes only the algorithms of its own kind.

use std::path::Path;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, DecodingKeyKind, Header};
use serde_json::Value;
use x509_parser::prelude::FromDer;
use x509_parser::public_key::RSAPublicKey;

use crate::text_file;

const MIN_SECRET_BYTES: usize = 32;
pub const USABLE_KEYS: &str = "RSA of 2,048 to 8,192 bits, P-256, P-384 or Ed25519";

pub struct SigningKey {
    pub key: DecodingKey,
    pub id: Option<String>,
    /// The `alg` of a JWK that has one.
    algorithm: Option<String>,
}

impl SigningKey {
    pub fn from_secret(secret: &str) -> Result<Self, String> {
        Self::from_secret_bytes(secret.as_bytes())
    }

    fn from_secret_bytes(secret: &[u8]) -> Result<Self, String> {
        if secret.len() < MIN_SECRET_BYTES {
            return Err(format!(
                "the JWT secret must be at least {MIN_SECRET_BYTES} bytes long; `openssl rand -hex 32` makes one"
            ));
        }
        // If a public key were used as an HMAC secret, anyone who has it could sign tokens.
        let text = String::from_utf8_lossy(secret);
        if text.contains("-----BEGIN") || text.contains("\"kty\"") {
            return Err("the JWT secret is a key in PEM or JWK form; put the key in a file, and set `public_key_file` to that file".into());
        }
        DecodingKey::from_secret(secret)
            .map(Self::without_id)
            .map_err(|_| "the JWT secret cannot be used as an HMAC key".into())
    }

    /// Takes a secret, or else a JWK or a JWK set, in which a symmetric key counts too.
    pub fn from_secret_or_json(bytes: &[u8]) -> Result<Vec<Self>, String> {
        let text = String::from_utf8_lossy(bytes);
        let Ok(document @ Value::Object(_)) = serde_json::from_str(&text) else {
            return Ok(vec![Self::from_secret_bytes(bytes)?]);
        };
        let all =
            document["keys"].as_array().map_or(std::slice::from_ref(&document), Vec::as_slice);
        let symmetric = all.iter().filter(|it| it["kty"] == "oct").filter_map(|value| {
            let secret =
                BASE64_URL_SAFE_NO_PAD.decode(value["k"].as_str()?.trim_end_matches('=')).ok()?;
            let key = Self::from_secret_bytes(&secret).ok()?;
            Some(Self {
                id: value["kid"].as_str().map(Into::into),
                algorithm: value["alg"].as_str().map(Into::into),
                ..key
            })
        });
        let public = Self::from_json(&text)
            .map_err(|reason| format!("the JWT secret is JSON, and {reason}"))?;
        let keys = Vec::from_iter(symmetric.chain(public.into_iter().flatten()));
        if keys.is_empty() {
            return Err(format!(
                "the JWT secret is a JWK set, and must have a secret of {MIN_SECRET_BYTES} bytes or a key that is {USABLE_KEYS}"
            ));
        }
        Ok(keys)
    }

    /// Reads public keys or certificates in PEM form, one JWK, or a JWK set.
    pub fn from_file(path: &Path) -> Result<Vec<Self>, String> {
        let text = text_file::read(path)?;
        if text.contains("PRIVATE KEY") {
            return Err(format!(
                "{} holds a private key, and must hold only the public key",
                path.display()
            ));
        }
        let from_pem = |pem: &str| {
            let readers =
                [DecodingKey::from_rsa_pem, DecodingKey::from_ec_pem, DecodingKey::from_ed_pem];
            let key =
                readers.iter().find_map(|read| read(format!("-----BEGIN{pem}").as_bytes()).ok());
            key.filter(is_usable).map(Self::without_id)
        };
        let found = if text.trim_start().starts_with('{') {
            Self::from_json(&text).map_err(|reason| format!("{} {reason}", path.display()))?
        } else {
            text.split("-----BEGIN").skip(1).map(from_pem).collect()
        };
        let keys: Option<Vec<Self>> = found.into_iter().collect();
        keys.filter(|keys| !keys.is_empty()).ok_or_else(|| {
            format!(
                "{} must hold public keys as PEM or JWK, and each key must be complete and be {USABLE_KEYS}",
                path.display()
            )
        })
    }

    /// An unusable key is skipped with a warning, because an issuer may publish keys for other
    /// consumers.
    pub fn from_jwks(text: &str) -> Result<Vec<Self>, String> {
        let found = Self::from_json(text).map_err(|reason| format!("the answer {reason}"))?;
        if found.iter().any(Option::is_none) {
            tracing::warn!(
                "a key of auth.jwt.jwks_url is skipped, because it is not {USABLE_KEYS}"
            );
        }
        Ok(found.into_iter().flatten().collect())
    }

    /// Gives `None` for each key that cannot be used. Encryption keys are left out. Symmetric keys
    /// are left out too, because a published key is no secret.
    fn from_json(text: &str) -> Result<Vec<Option<Self>>, String> {
        let document: Value =
            serde_json::from_str(text).map_err(|error| format!("is not JSON: {error}"))?;
        let keys = match document.get("keys") {
            Some(keys) => keys.as_array().map(Vec::as_slice),
            None => document.get("kty").map(|_| std::slice::from_ref(&document)),
        };
        let is_for_signing =
            |key: &&Value| key.get("use").is_none_or(|it| it == "sig") && key["kty"] != "oct";
        let from_jwk = |value: &Value| -> Option<Self> {
            let jwk: Jwk = serde_json::from_value(value.clone()).ok()?;
            let key = DecodingKey::from_jwk(&jwk).ok().filter(is_usable)?;
            Some(Self {
                key,
                id: jwk.common.key_id,
                algorithm: value["alg"].as_str().map(Into::into),
            })
        };
        Ok(keys.ok_or("is not a JWK set")?.iter().filter(is_for_signing).map(from_jwk).collect())
    }

    pub fn matches(&self, header: &Header) -> bool {
        self.key.family() == header.alg.family()
            && self
                .algorithm
                .as_ref()
                .is_none_or(|own| own.parse::<Algorithm>().is_ok_and(|own| own == header.alg))
            && self.id.as_ref().zip(header.kid.as_ref()).is_none_or(|(own, wanted)| own == wanted)
    }

    pub fn without_id(key: DecodingKey) -> Self {
        Self { key, id: None, algorithm: None }
    }
}

/// `jsonwebtoken` accepts a key of any size or curve, and then reports every signature as wrong.
fn is_usable(key: &DecodingKey) -> bool {
    let is_modulus =
        |bytes: &[u8]| (256..=1024).contains(&bytes.iter().skip_while(|&&byte| byte == 0).count());
    match (key.family(), key.kind()) {
        (_, DecodingKeyKind::RsaModulusExponent { n, .. }) => is_modulus(n),
        (AlgorithmFamily::Rsa, DecodingKeyKind::SecretOrDer(der)) => {
            RSAPublicKey::from_der(der).is_ok_and(|(_, key)| is_modulus(key.modulus))
        }
        (AlgorithmFamily::Ec, DecodingKeyKind::SecretOrDer(point)) => {
            [65, 97].contains(&point.len())
        }
        (family, DecodingKeyKind::SecretOrDer(point)) => {
            family == AlgorithmFamily::Ed && point.len() == 32
        }
    }
}
