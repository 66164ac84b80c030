//! API keys and passwords. The keys file holds only their hashes.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use aws_lc_rs::{hmac, rand};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde::Deserialize;
use sha2::{Digest, Sha256};
use tokio::sync::Semaphore;

use super::caller::{Authenticated, unauthorized};
use super::options::role_name;
use crate::database::Identity;
use crate::error::Result;
use crate::text::line_at;
use crate::text_file;

/// Passwords are checked one at a time, because a check takes 19 MB and a core for a while, and
/// anyone can ask for one.
static PASSWORD_CHECKS: Semaphore = Semaphore::const_new(1);

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AccountsFile {
    #[serde(default)]
    pub caller: BTreeMap<String, Account>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Account {
    pub role: String,
    pub hash: String,
    #[serde(default)]
    pub claims: serde_json::Map<String, serde_json::Value>,
}

/// A key is random, so a fast hash is safe against guessing. A password needs a slow hash.
pub enum Secret {
    Key(String),
    Password(String),
}

pub struct Accounts {
    by_name: HashMap<String, Arc<Entry>>,
    by_hash: HashMap<String, Arc<Entry>>,
    /// Signs each password that has passed Argon2, so that later requests need only an HMAC.
    password_cache_key: hmac::Key,
}

struct Entry {
    name: String,
    identity: Arc<Identity>,
    hash: String,
    is_revoked: AtomicBool,
    password: Option<PasswordHash>,
    verified_password: OnceLock<hmac::Tag>,
}

impl Secret {
    pub fn new_key() -> std::result::Result<Self, String> {
        let mut bytes = [0; 32];
        rand::fill(&mut bytes).map_err(|_| "the operating system cannot supply random numbers")?;
        Ok(Self::Key(format!("rg_{}", BASE64_URL_SAFE_NO_PAD.encode(bytes))))
    }

    pub fn hash(&self) -> std::result::Result<String, String> {
        match self {
            Self::Key(key) => Ok(sha256_hash(key)),
            Self::Password(password) => Argon2::default()
                .hash_password(password.as_bytes())
                .map(|hash| hash.to_string())
                .map_err(|error| error.to_string()),
        }
    }
}

impl AccountsFile {
    /// The error quotes nothing from the file, because someone may have put a key there in place of
    /// its hash.
    pub fn parse(text: &str, path: &Path) -> std::result::Result<Self, String> {
        toml::from_str(text).map_err(|error| {
            let line = line_at(text, error.span().map_or(0, |span| span.start));
            let form =
                "expected [caller.NAME], each once, with `role`, `hash` and optionally `claims`";
            let quotes_file = error.message().contains(['"', '`'])
                && !error.message().starts_with("missing field");
            format!(
                "{}, line {line}: {}",
                path.display(),
                if quotes_file { form } else { error.message() }
            )
        })
    }
}

impl Accounts {
    pub fn read(path: &Path) -> std::result::Result<Self, String> {
        let password_cache_key = hmac::Key::generate(hmac::HMAC_SHA256, &rand::SystemRandom::new())
            .map_err(|_| "the operating system cannot supply random numbers")?;
        let mut accounts =
            Self { by_name: HashMap::new(), by_hash: HashMap::new(), password_cache_key };
        for (name, Account { role, hash, mut claims }) in
            AccountsFile::parse(&text_file::read(path)?, path)?.caller
        {
            let invalid =
                |reason: &str| format!("{}: the caller `{name}` {reason}", path.display());
            let role = role_name(&role).map_err(|reason| invalid(&reason))?;
            let password =
                if hash.starts_with("$argon2") { PasswordHash::new(&hash).ok() } else { None };
            let is_key = hash.strip_prefix("sha256:").is_some_and(|hex| {
                hex.len() == 64 && hex.bytes().all(|digit| digit.is_ascii_hexdigit())
            });
            if password.is_none() && !is_key {
                return Err(invalid(
                    "has a `hash` that is neither SHA-256 nor Argon2; `rowgate key` makes one",
                ));
            }
            claims.insert("role".into(), role.as_str().into());
            claims.entry("sub").or_insert(name.as_str().into());
            let identity =
                Arc::new(Identity::new(&role, serde_json::Value::from(claims).to_string()));
            let entry = Arc::new(Entry {
                name: name.clone(),
                identity,
                hash: hash.clone(),
                is_revoked: AtomicBool::new(false),
                password,
                verified_password: OnceLock::new(),
            });
            if is_key && accounts.by_hash.insert(hash.to_ascii_lowercase(), entry.clone()).is_some()
            {
                return Err(invalid("has the same key as another caller"));
            }
            accounts.by_name.insert(name, entry);
        }
        Ok(accounts)
    }

    pub fn roles(&self) -> impl Iterator<Item = &String> {
        self.by_name.values().map(|entry| &entry.identity.role)
    }

    /// Revokes each account whose hash is no longer in the keys file. This is for a reload that
    /// fails: a typo made while removing a caller must not leave that caller with access.
    pub fn revoke_missing_from(&self, path: &Path) {
        let text = match path.try_exists() {
            Ok(false) => Ok(String::new()),
            _ => text_file::read_lossy(path),
        };
        let Ok(text) = text else { return };
        let uncommented: String = text.lines().filter_map(|line| line.split('#').next()).collect();
        for entry in self.by_name.values().filter(|entry| !uncommented.contains(&entry.hash)) {
            if !entry.is_revoked.swap(true, Ordering::Relaxed) {
                tracing::warn!(
                    caller = entry.name,
                    "the caller's hash is no longer in the keys file, so the caller is refused"
                );
            }
        }
    }

    /// The look-up is by hash, so its timing reveals nothing about a key.
    pub fn by_key(&self, key: &str) -> Result<Authenticated> {
        self.by_hash
            .get(&sha256_hash(key))
            .ok_or_else(|| unauthorized("The API key is not known."))?
            .caller()
    }

    pub async fn by_password(&self, name: &str, password: &str) -> Result<Authenticated> {
        let entry = self.by_name.get(name);
        let is_cached = |entry: &&Arc<Entry>| {
            entry.verified_password.get().is_some_and(|tag| {
                hmac::verify(&self.password_cache_key, password.as_bytes(), tag.as_ref()).is_ok()
            })
        };
        let by_key = self.by_hash.get(&sha256_hash(password)).filter(|entry| entry.name == name);
        if let Some(entry) = by_key.or(entry.filter(is_cached)) {
            return entry.caller();
        }
        // An unknown name is checked against another account's hash, so that it takes as long as a
        // known name.
        let own_hash = entry.and_then(|entry| entry.password.clone());
        let has_own_hash = own_hash.is_some();
        let hash =
            own_hash.or_else(|| self.by_name.values().find_map(|entry| entry.password.clone()));
        let permit = PASSWORD_CHECKS.acquire().await;
        // Another request may have verified this password during the wait.
        if let Some(entry) = entry.filter(is_cached) {
            return entry.caller();
        }
        let bytes = password.as_bytes().to_vec();
        let check = move || {
            permit.is_ok()
                && hash.is_some_and(|hash| Argon2::default().verify_password(&bytes, &hash).is_ok())
        };
        let is_right = tokio::task::spawn_blocking(check).await.unwrap_or(false);
        let entry = match entry {
            Some(entry) if is_right && has_own_hash => entry,
            _ => return Err(unauthorized("The name or the password is wrong.")),
        };
        entry
            .verified_password
            .get_or_init(|| hmac::sign(&self.password_cache_key, password.as_bytes()));
        entry.caller()
    }
}

impl Entry {
    fn caller(&self) -> Result<Authenticated> {
        if self.is_revoked.load(Ordering::Relaxed) {
            return Err(unauthorized("These credentials have been withdrawn."));
        }
        Ok(Authenticated {
            identity: Some(self.identity.clone()),
            account: Some(format!("account {}", self.name)),
            has_lasting_secret: true,
            expires_at: None,
        })
    }
}

fn sha256_hash(key: &str) -> String {
    Sha256::digest(key).iter().fold("sha256:".into(), |hex, byte| hex + &format!("{byte:02x}"))
}
