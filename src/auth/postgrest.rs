//! The claims of a signed token, by PostgREST's rules.

use jsonwebtoken::get_current_timestamp;
use serde_json::Value;
use serde_json_path::JsonPath;

use super::caller::refused;
use super::options::{JwtOptions, named_roles, role_name};
use crate::database::Identity;
use crate::error::{Code, CredentialFault, Error, Result};
use crate::value::json_text;

pub struct PostgrestClaims {
    role_path: Option<JsonPath>,
    options: JwtOptions,
}

impl PostgrestClaims {
    pub fn new(options: &JwtOptions) -> Option<Self> {
        Some(Self {
            role_path: options.postgrest.as_ref()?.role_path.clone(),
            options: options.clone(),
        })
    }

    /// `text` is the claims as they were signed. SQL gets them with the role that the caller has been given.
    pub fn identity(
        &self,
        text: &str,
        claims: &Value,
        anonymous: Option<&Identity>,
    ) -> Result<Identity> {
        self.check_times(claims)?;
        self.check_audience(&claims["aud"])?;
        let role = match self.role(claims)? {
            Some(role) => role,
            None => anonymous
                .ok_or_else(|| {
                    refused(
                        CredentialFault::Missing,
                        "The token names no role, and anonymous access is switched off.",
                    )
                })?
                .role
                .clone(),
        };
        let others = json_text::members(text.trim_start())
            .into_iter()
            .flatten()
            .filter(|(name, _)| name != "role");
        let others = String::from_iter(
            others.map(|(name, value)| format!("{}:{value},", Value::from(name))),
        );
        Ok(Identity::new(&role, format!("{{{others}\"role\":{}}}", Value::from(role.as_str()))))
    }

    fn check_times(&self, claims: &Value) -> Result<()> {
        let latest = (get_current_timestamp() + self.options.leeway.as_secs()) as f64;
        for name in ["exp", "nbf", "iat"] {
            match &claims[name] {
                Value::Number(time) if name != "exp" && time.as_f64() > Some(latest) => {
                    return Err(bad_claim(&format!("The token's `{name}` is in the future.")));
                }
                Value::Number(_) | Value::Null => {}
                _ => return Err(bad_claim(&format!("The token's `{name}` must be a number."))),
            }
        }
        Ok(())
    }

    /// A token that names no audience is for every audience.
    fn check_audience(&self, claim: &Value) -> Result<()> {
        let named = match claim {
            Value::Null => &[],
            Value::Array(all) => all.as_slice(),
            one => std::slice::from_ref(one),
        };
        let own = &self.options.audience;
        if !named.iter().all(Value::is_string) {
            Err(bad_claim("The token's `aud` must be text, or a list of texts."))
        } else if named.is_empty()
            || own.is_empty()
            || named.iter().any(|name| own.iter().any(|it| name == it))
        {
            Ok(())
        } else {
            Err(bad_claim("The token is for another audience."))
        }
    }

    fn role(&self, claims: &Value) -> Result<Option<String>> {
        let JwtOptions { role_claim, roles, .. } = &self.options;
        let named = match &self.role_path {
            Some(path) => path.query(claims).first(),
            None if role_claim == "role" => claims.get("role"),
            None => named_roles(claims, role_claim).and_then(<[Value]>::first),
        };
        let Some(named) = named.filter(|it| !it.is_null()) else { return Ok(None) };
        let role = role_name(&named.as_str().map_or_else(|| named.to_string(), str::to_owned));
        let role = role.map_err(|reason| bad_claim(&format!("The token's role {reason}.")))?;
        if !roles.is_empty() && !roles.contains(&role) {
            return Err(Error::new(
                Code::Forbidden,
                "The token's role is not among the roles that this gateway accepts.",
            ));
        }
        Ok(Some(role))
    }
}

fn bad_claim(detail: &str) -> Error {
    refused(CredentialFault::BadClaim, detail)
}
