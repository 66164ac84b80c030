//! Makes tokens as RFC 7515 and RFC 7518 say, without the library that checks them.

use aws_lc_rs::hmac;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{self, EcdsaKeyPair, Ed25519KeyPair, KeyPair as _, RsaKeyPair};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};

type Sign = Box<dyn Fn(&[u8]) -> Vec<u8>>;

pub struct Signer {
    pub header: Value,
    pub pem: String,
    pub jwk: Value,
    sign: Sign,
}

pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

impl Signer {
    pub fn secret(algorithm: &str, secret: &str) -> Self {
        let hash = match algorithm {
            "HS384" => hmac::HMAC_SHA384,
            "HS512" => hmac::HMAC_SHA512,
            _ => hmac::HMAC_SHA256,
        };
        let key = hmac::Key::new(hash, secret.as_bytes());
        Self {
            header: json!({"alg": algorithm, "typ": "JWT"}),
            pem: String::new(),
            jwk: json!({"kty": "oct", "k": base64(secret)}),
            sign: Box::new(move |message| hmac::sign(&key, message).as_ref().to_vec()),
        }
    }

    /// With a new key.
    pub fn new(algorithm: &str, id: &str) -> Self {
        let kind = match algorithm {
            "ES256" => &rcgen::PKCS_ECDSA_P256_SHA256,
            "ES384" => &rcgen::PKCS_ECDSA_P384_SHA384,
            "EdDSA" => &rcgen::PKCS_ED25519,
            _ => &rcgen::PKCS_RSA_SHA256,
        };
        let pair = rcgen::KeyPair::generate_for(kind).unwrap();
        let (mut jwk, sign) = match algorithm {
            "ES256" => {
                ecdsa(&signature::ECDSA_P256_SHA256_FIXED_SIGNING, "P-256", pair.serialized_der())
            }
            "ES384" => {
                ecdsa(&signature::ECDSA_P384_SHA384_FIXED_SIGNING, "P-384", pair.serialized_der())
            }
            "EdDSA" => eddsa(pair.serialized_der()),
            "RS256" => rsa(&signature::RSA_PKCS1_SHA256, pair.serialized_der()),
            _ => rsa(&signature::RSA_PSS_SHA512, pair.serialized_der()),
        };
        jwk["kid"] = id.into();
        Self { header: json!({"alg": algorithm, "kid": id}), pem: pair.public_key_pem(), jwk, sign }
    }

    pub fn token(&self, claims: &impl ToString) -> String {
        let message = format!("{}.{}", base64(self.header.to_string()), base64(claims.to_string()));
        format!("{message}.{}", base64((self.sign)(message.as_bytes())))
    }
}

fn ecdsa(
    algorithm: &'static signature::EcdsaSigningAlgorithm,
    curve: &str,
    der: &[u8],
) -> (Value, Sign) {
    let key = EcdsaKeyPair::from_pkcs8(algorithm, der).unwrap();
    let point = &key.public_key().as_ref()[1..];
    let (x, y) = point.split_at(point.len() / 2);
    let jwk = json!({"kty": "EC", "crv": curve, "x": base64(x), "y": base64(y)});
    (
        jwk,
        Box::new(move |message| key.sign(&SystemRandom::new(), message).unwrap().as_ref().to_vec()),
    )
}

fn eddsa(der: &[u8]) -> (Value, Sign) {
    let key = Ed25519KeyPair::from_pkcs8(der).unwrap();
    let jwk = json!({"kty": "OKP", "crv": "Ed25519", "x": base64(key.public_key())});
    (jwk, Box::new(move |message| key.sign(message).as_ref().to_vec()))
}

fn rsa(padding: &'static dyn signature::RsaEncoding, der: &[u8]) -> (Value, Sign) {
    let key = RsaKeyPair::from_pkcs8(der).unwrap();
    let public = signature::RsaPublicKeyComponents::<Vec<u8>>::from(key.public_key());
    let sign = move |message: &[u8]| {
        let mut signature = vec![0; key.public_modulus_len()];
        key.sign(padding, &SystemRandom::new(), message, &mut signature).unwrap();
        signature
    };
    (json!({"kty": "RSA", "n": base64(public.n), "e": base64(public.e)}), Box::new(sign))
}
