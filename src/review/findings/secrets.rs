//! Columns whose names say that nobody should read them.

use toml_writer::ToTomlKey;

use super::audit::Audit;
use super::finding::{Code, Finding};
use crate::catalog::{Body, CallableKind, Permission, Property};
use crate::definition::Naming;
use crate::review::identifier::entry_of;
use crate::value::Kind;

/// The last words of a secret's name. `token_type` and `secret_santa` are no secrets.
const SECRETS: [&str; 23] = [
    "pw",
    "password",
    "passwordhash",
    "passwd",
    "pwd",
    "pass_word",
    "passphrase",
    "passcode",
    "secret",
    "token",
    "apikey",
    "api_key",
    "private_key",
    "secret_key",
    "access_key",
    "signing_key",
    "encryption_key",
    "session_key",
    "recovery_code",
    "backup_code",
    "credential",
    "otp",
    "cvv",
];

/// Words that may follow those.
const FORMS: [&str; 12] = [
    "hash",
    "hashed",
    "digest",
    "salt",
    "encrypted",
    "enc",
    "plain",
    "sha256",
    "md5",
    "value",
    "seed",
    "pem",
];

/// These are secrets only with `_hash` after them.
const HASHED: [&str; 3] = ["_pass_hash", "_pin_hash", "_key_hash"];

pub fn find(audit: &Audit<'_>) -> Vec<Finding> {
    let finding = |object: String, fix: String| {
        let message = format!("`{object}` is named like a secret, and callers can read it.");
        Code::SecretColumn.about(object, message, fix)
    };
    let mut findings = Vec::new();
    for set in audit.reached.iter().filter(|it| it.can(Permission::Read)).map(|it| it.set) {
        for property in set.properties.iter().filter(|it| {
            it.base_column.iter().chain([&it.defined_as]).any(|name| is_secret(it, name))
        }) {
            let how = if property.formula.is_some() { "hidden" } else { "write_only" };
            let fix = format!(
                "{}.property.{}.{how} = true",
                entry_of(set),
                set.written_key_of(property).to_toml_key()
            );
            findings.push(finding(format!("{}.{}", set.relation, property.defined_as), fix));
        }
    }
    // A call that writes may be the one that issues a token.
    let calls =
        CallableKind::ALL.into_iter().flat_map(|kind| audit.api.calls_of(audit.caller, kind));
    for (call, rows) in calls.filter(|it| !it.writes).filter_map(|it| Some((it, it.rows()?))) {
        let name = match &call.body {
            Body::Query(_) => format!("query.{}", call.defined_as),
            Body::Function(name) | Body::Procedure(name) => name.to_string(),
        };
        for property in rows.set.properties.iter().filter(|it| is_secret(it, &it.column)) {
            findings.push(finding(
                format!("{name}.{}", property.column),
                format!("Leave `{}` out of what `{}` returns.", property.column, call.name),
            ));
        }
    }
    findings
}

/// A flag, a time or a number is about a secret, as in `has_password`.
fn is_secret(property: &Property, name: &str) -> bool {
    let kind = &property.value_type.kind;
    !(*kind == Kind::Boolean || kind.is_temporal() || kind.is_number())
        && is_named_like_secret(name)
}

fn is_named_like_secret(name: &str) -> bool {
    let name = format!("_{}", Naming::Snake.spell(name));
    if name.ends_with("_page_token") {
        return false;
    }
    if HASHED.iter().any(|it| name.ends_with(it)) {
        return true;
    }
    let name = name
        .rsplit_once('_')
        .filter(|(_, last)| FORMS.contains(last))
        .map_or(name.as_str(), |(start, _)| start);
    let singular = name.strip_suffix('s').unwrap_or(name);
    SECRETS
        .iter()
        .any(|secret| singular.strip_suffix(secret).is_some_and(|start| start.ends_with('_')))
}

#[cfg(test)]
mod tests {
    use super::is_named_like_secret;

    #[test]
    fn a_secret_is_told_by_its_last_words() {
        for name in [
            "password",
            "passwordHash",
            "encrypted_password",
            "API_KEY",
            "refresh_token",
            "backup_codes",
            "pin_hash",
            "otp_seed",
        ] {
            assert!(is_named_like_secret(name), "{name}");
        }
        for name in [
            "password_hint",
            "token_type",
            "secretary",
            "content_hash",
            "hash",
            "public_key",
            "hotpot",
            "next_page_token",
        ] {
            assert!(!is_named_like_secret(name), "{name}");
        }
    }
}
