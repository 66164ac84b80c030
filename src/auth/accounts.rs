//! API keys and passwords, of which the file has only hashes.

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

use super::{Authenticated, refusal, role_name};
use crate::database::Identity;
use crate::error::Result;
use crate::text::line_at;
use crate::text_file;

/// Checking a password takes 19 MB and a core for a while, and anyone can ask for it.
static CHECKS: Semaphore = Semaphore::const_new(1);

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

/// A key is random, so a quick hash of it cannot be searched. That of a password must be slow.
pub enum Secret {
    Key(String),
    Password(String),
}

pub struct Accounts {
    by_name: HashMap<String, Arc<Entry>>,
    by_hash: HashMap<String, Arc<Entry>>,
    /// Signs passwords that have been checked, so that they need not be again.
    memory_key: hmac::Key,
}

struct Entry {
    name: String,
    identity: Arc<Identity>,
    hash: String,
    is_withdrawn: AtomicBool,
    password: Option<PasswordHash>,
    checked: OnceLock<hmac::Tag>,
}

impl Secret {
    pub fn new_key() -> std::result::Result<Self, String> {
        let mut bytes = [0; 32];
        rand::fill(&mut bytes).map_err(|_| "the system gives no random numbers")?;
        Ok(Self::Key(format!("rg_{}", BASE64_URL_SAFE_NO_PAD.encode(bytes))))
    }

    pub fn hash(&self) -> std::result::Result<String, String> {
        match self {
            Self::Key(key) => Ok(quick_hash(key)),
            Self::Password(password) => Argon2::default()
                .hash_password(password.as_bytes())
                .map(|hash| hash.to_string())
                .map_err(|error| error.to_string()),
        }
    }
}

impl AccountsFile {
    /// The message has no text from the file, where someone may have put a key in place of its hash.
    pub fn parse(text: &str, path: &Path) -> std::result::Result<Self, String> {
        toml::from_str(text).map_err(|error| {
            let line = line_at(text, error.span().map_or(0, |span| span.start));
            let form =
                "expected [caller.NAME], each once, with `role`, `hash` and optionally `claims`";
            let is_quoting = error.message().contains(['"', '`'])
                && !error.message().starts_with("missing field");
            format!(
                "{}, line {line}: {}",
                path.display(),
                if is_quoting { form } else { error.message() }
            )
        })
    }
}

impl Accounts {
    pub fn read(path: &Path) -> std::result::Result<Self, String> {
        let memory_key = hmac::Key::generate(hmac::HMAC_SHA256, &rand::SystemRandom::new())
            .map_err(|_| "the system gives no random numbers")?;
        let mut accounts = Self { by_name: HashMap::new(), by_hash: HashMap::new(), memory_key };
        for (name, Account { role, hash, mut claims }) in
            AccountsFile::parse(&text_file::read(path)?, path)?.caller
        {
            let fault =
                |complaint: &str| format!("{}: the caller `{name}` {complaint}", path.display());
            let role = role_name(&role).map_err(|reason| fault(&reason))?;
            let password = PasswordHash::new(&hash).ok().filter(|_| hash.starts_with("$argon2"));
            let is_key = hash.strip_prefix("sha256:").is_some_and(|hex| {
                hex.len() == 64 && hex.bytes().all(|digit| digit.is_ascii_hexdigit())
            });
            if password.is_none() && !is_key {
                return Err(fault(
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
                is_withdrawn: AtomicBool::new(false),
                password,
                checked: OnceLock::new(),
            });
            if is_key && accounts.by_hash.insert(hash.to_ascii_lowercase(), entry.clone()).is_some()
            {
                return Err(fault("has the same key as another"));
            }
            accounts.by_name.insert(name, entry);
        }
        Ok(accounts)
    }

    pub fn roles(&self) -> impl Iterator<Item = &String> {
        self.by_name.values().map(|entry| &entry.identity.role)
    }

    /// For a file that cannot be taken: a slip in revoking a caller must not keep it in.
    pub fn withdraw_those_gone_from(&self, path: &Path) {
        let text = match path.try_exists() {
            Ok(false) => Ok(String::new()),
            _ => text_file::read_lossy(path),
        };
        let Ok(text) = text else { return };
        let uncommented: String = text.lines().filter_map(|line| line.split('#').next()).collect();
        for entry in self.by_name.values().filter(|entry| !uncommented.contains(&entry.hash)) {
            if !entry.is_withdrawn.swap(true, Ordering::Relaxed) {
                tracing::warn!(
                    caller = entry.name,
                    "its hash has gone from the keys file, so it is refused"
                );
            }
        }
    }

    /// How long the look-up takes can tell only of the hash.
    pub fn by_key(&self, key: &str) -> Result<Authenticated> {
        self.by_hash
            .get(&quick_hash(key))
            .ok_or_else(|| refusal("The API key is not known."))?
            .caller()
    }

    pub async fn by_password(&self, name: &str, password: &str) -> Result<Authenticated> {
        let entry = self.by_name.get(name);
        let is_remembered = |entry: &&Arc<Entry>| {
            entry.checked.get().is_some_and(|tag| {
                hmac::verify(&self.memory_key, password.as_bytes(), tag.as_ref()).is_ok()
            })
        };
        let of_key = self.by_hash.get(&quick_hash(password)).filter(|entry| entry.name == name);
        if let Some(entry) = of_key.or(entry.filter(is_remembered)) {
            return entry.caller();
        }
        // An unknown name takes as long as a known one.
        let own = entry.and_then(|entry| entry.password.clone());
        let (is_own, hash) = (
            own.is_some(),
            own.or_else(|| self.by_name.values().find_map(|entry| entry.password.clone())),
        );
        let (turn, bytes) = (CHECKS.acquire().await, password.as_bytes().to_vec());
        if let Some(entry) = entry.filter(is_remembered) {
            return entry.caller();
        }
        let check = move || {
            turn.is_ok()
                && hash.is_some_and(|hash| Argon2::default().verify_password(&bytes, &hash).is_ok())
        };
        let is_right = tokio::task::spawn_blocking(check).await.unwrap_or(false);
        let entry = entry
            .filter(|_| is_right && is_own)
            .ok_or_else(|| refusal("The name or the password is wrong."))?;
        entry.checked.get_or_init(|| hmac::sign(&self.memory_key, password.as_bytes()));
        entry.caller()
    }
}

impl Entry {
    fn caller(&self) -> Result<Authenticated> {
        if self.is_withdrawn.load(Ordering::Relaxed) {
            return Err(refusal("These credentials have been withdrawn."));
        }
        Ok(Authenticated {
            identity: Some(self.identity.clone()),
            account: Some(format!("account {}", self.name)),
        })
    }
}

fn quick_hash(key: &str) -> String {
    Sha256::digest(key).iter().fold("sha256:".into(), |hex, byte| hex + &format!("{byte:02x}"))
}
