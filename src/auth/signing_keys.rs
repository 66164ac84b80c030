//! The keys that tokens are checked with. Each takes only the algorithms of its own kind.

use std::path::Path;

use jsonwebtoken::jwk::{AlgorithmParameters, Jwk, PublicKeyUse};
use jsonwebtoken::{Algorithm, DecodingKey, Header};
use serde_json::Value;

use crate::text_file;

const SHORTEST_SECRET: usize = 32;

pub struct SigningKey {
    pub key: DecodingKey,
    pub id: Option<String>,
    /// Where the key itself says which it is for.
    algorithm: Option<String>,
}

impl SigningKey {
    pub fn of_secret(secret: &str) -> Result<Self, String> {
        if secret.len() < SHORTEST_SECRET {
            return Err(format!(
                "the JWT secret must be at least {SHORTEST_SECRET} bytes long; `openssl rand -hex 32` makes one"
            ));
        }
        // Whoever has a public key could sign with it, were it taken for a secret.
        if secret.contains("-----BEGIN") || secret.contains("\"kty\"") {
            return Err("the JWT secret is a key in PEM or JWK form; put it in a file, and name that as `public_key_file`".into());
        }
        DecodingKey::from_secret(secret.as_bytes())
            .map(Self::anonymous)
            .map_err(|_| "the JWT secret is of no use".into())
    }

    /// Public keys or certificates in PEM form, one JWK, or a JWK set.
    pub fn of_file(path: &Path) -> Result<Vec<Self>, String> {
        let text = text_file::read(path)?;
        if text.contains("PRIVATE KEY") {
            return Err(format!(
                "{} holds a private key, and must hold only the public one",
                path.display()
            ));
        }
        let of_pem = |pem: &str| {
            let readers =
                [DecodingKey::from_rsa_pem, DecodingKey::from_ec_pem, DecodingKey::from_ed_pem];
            readers
                .iter()
                .find_map(|read| read(format!("-----BEGIN{pem}").as_bytes()).ok())
                .map(Self::anonymous)
        };
        let keys =
            Self::of_json(&text).or_else(|| text.split("-----BEGIN").skip(1).map(of_pem).collect());
        keys.filter(|keys| !keys.is_empty()).ok_or_else(|| {
            format!("{} holds no RSA, ECDSA or Ed25519 public key as PEM or JWK", path.display())
        })
    }

    /// Keys of other kinds and uses are passed over, as are secrets, which a published set cannot keep.
    pub fn of_json(text: &str) -> Option<Vec<Self>> {
        let document: Value = serde_json::from_str(text).ok()?;
        let keys = match document.get("keys") {
            Some(keys) => keys.as_array()?.as_slice(),
            None => document.get("kty").map(|_| std::slice::from_ref(&document))?,
        };
        let of_value = |value: &Value| -> Option<Self> {
            let jwk: Jwk = serde_json::from_value(value.clone()).ok()?;
            let is_for_signing = jwk
                .common
                .public_key_use
                .as_ref()
                .is_none_or(|purpose| *purpose == PublicKeyUse::Signature);
            let key = DecodingKey::from_jwk(&jwk).ok().filter(|_| {
                is_for_signing && !matches!(jwk.algorithm, AlgorithmParameters::OctetKey(_))
            })?;
            Some(Self {
                key,
                id: jwk.common.key_id,
                algorithm: value.get("alg").and_then(Value::as_str).map(Into::into),
            })
        };
        Some(keys.iter().filter_map(of_value).collect())
    }

    pub fn fits(&self, header: &Header) -> bool {
        self.key.family() == header.alg.family()
            && self
                .algorithm
                .as_ref()
                .is_none_or(|own| own.parse::<Algorithm>().is_ok_and(|own| own == header.alg))
            && self.id.as_ref().zip(header.kid.as_ref()).is_none_or(|(own, wanted)| own == wanted)
    }

    fn anonymous(key: DecodingKey) -> Self {
        Self { key, id: None, algorithm: None }
    }
}
