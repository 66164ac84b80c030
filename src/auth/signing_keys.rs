//! The keys that tokens are checked with. Each takes only the algorithms of its own kind.

use std::path::Path;

use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, DecodingKeyKind, Header};
use serde_json::Value;
use x509_parser::prelude::FromDer;
use x509_parser::public_key::RSAPublicKey;

use crate::text_file;

const SHORTEST_SECRET: usize = 32;
const USABLE: &str = "RSA of 2,048 to 8,192 bits, P-256, P-384 or Ed25519";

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
            let key =
                readers.iter().find_map(|read| read(format!("-----BEGIN{pem}").as_bytes()).ok());
            key.filter(is_usable).map(Self::anonymous)
        };
        let found = match text.trim_start().starts_with('{') {
            true => {
                Self::of_json(&text).map_err(|reason| format!("{} {reason}", path.display()))?
            }
            false => text.split("-----BEGIN").skip(1).map(of_pem).collect(),
        };
        let keys: Option<Vec<Self>> = found.into_iter().collect();
        keys.filter(|keys| !keys.is_empty()).ok_or_else(|| {
            format!(
                "{} must hold public keys as PEM or JWK, each whole and {USABLE}",
                path.display()
            )
        })
    }

    /// An issuer may publish keys that are for others.
    pub fn of_issuer(text: &str) -> Result<Vec<Self>, String> {
        let found = Self::of_json(text).map_err(|reason| format!("the answer {reason}"))?;
        if found.iter().any(Option::is_none) {
            tracing::warn!("a key of auth.jwt.jwks_url is passed over, as it is not {USABLE}");
        }
        Ok(found.into_iter().flatten().collect())
    }

    /// `None` for a key that cannot be used. Those for encryption are left out, as are secrets, which a
    /// published set cannot keep.
    fn of_json(text: &str) -> Result<Vec<Option<Self>>, String> {
        let document: Value =
            serde_json::from_str(text).map_err(|error| format!("is not JSON: {error}"))?;
        let keys = match document.get("keys") {
            Some(keys) => keys.as_array().map(Vec::as_slice),
            None => document.get("kty").map(|_| std::slice::from_ref(&document)),
        };
        let is_for_signing =
            |key: &&Value| key.get("use").is_none_or(|it| it == "sig") && key["kty"] != "oct";
        let of_value = |value: &Value| -> Option<Self> {
            let jwk: Jwk = serde_json::from_value(value.clone()).ok()?;
            let key = DecodingKey::from_jwk(&jwk).ok().filter(is_usable)?;
            Some(Self {
                key,
                id: jwk.common.key_id,
                algorithm: value["alg"].as_str().map(Into::into),
            })
        };
        Ok(keys.ok_or("is no JWK set")?.iter().filter(is_for_signing).map(of_value).collect())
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

/// The library takes any key, and then finds every signature wrong.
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
