//! One way in which the API leaks or loses data.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::error::did_you_mean;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code {
    NoRowSecurity,
    PoliciesNotEnabled,
    OwnerBypassesRowSecurity,
    ViewBypassesRowSecurity,
    MaterializedViewOverPolicies,
    WritePolicyAlwaysTrue,
    PolicyTrustsUserMetadata,
    DefinerFunctionPublic,
    DefinerFunctionSearchPath,
    UniqueKeyAcrossTenants,
    ForeignKeyAcrossTenants,
    ViewWritesPastFilter,
    CascadeIntoSoftDelete,
    SecretColumn,
    OptionalEntryNamesNothing,
    JwksWithoutAudience,
    AnonymousWithoutMaxRows,
}

/// Settings files and programs have these names, so they never change.
const NAMES: [(Code, &str); 17] = [
    (Code::NoRowSecurity, "no_row_security"),
    (Code::PoliciesNotEnabled, "policies_not_enabled"),
    (Code::OwnerBypassesRowSecurity, "owner_bypasses_row_security"),
    (Code::ViewBypassesRowSecurity, "view_bypasses_row_security"),
    (Code::MaterializedViewOverPolicies, "materialized_view_over_policies"),
    (Code::WritePolicyAlwaysTrue, "write_policy_always_true"),
    (Code::PolicyTrustsUserMetadata, "policy_trusts_user_metadata"),
    (Code::DefinerFunctionPublic, "definer_function_public"),
    (Code::DefinerFunctionSearchPath, "definer_function_search_path"),
    (Code::UniqueKeyAcrossTenants, "unique_key_across_tenants"),
    (Code::ForeignKeyAcrossTenants, "foreign_key_across_tenants"),
    (Code::ViewWritesPastFilter, "view_writes_past_filter"),
    (Code::CascadeIntoSoftDelete, "cascade_into_soft_delete"),
    (Code::SecretColumn, "secret_column"),
    (Code::OptionalEntryNamesNothing, "optional_entry_names_nothing"),
    (Code::JwksWithoutAudience, "jwks_without_audience"),
    (Code::AnonymousWithoutMaxRows, "anonymous_without_max_rows"),
];

#[derive(Serialize)]
pub struct Finding {
    pub code: Code,
    pub object: String,
    pub roles: BTreeSet<String>,
    /// One sentence on what goes wrong.
    pub message: String,
    /// The SQL, the definition or the setting that mends it.
    pub fix: String,
}

/// An item of `check.allow`.
#[derive(Clone)]
pub struct Allowance {
    code: Code,
    object: String,
}

impl Code {
    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(code, _)| *code == self).map_or("", |(_, name)| name)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMES.iter().map(|&(_, name)| name)
    }

    pub(super) fn about(
        self,
        object: impl Display,
        message: impl Into<String>,
        fix: impl Into<String>,
    ) -> Finding {
        Finding {
            code: self,
            object: object.to_string(),
            roles: BTreeSet::new(),
            message: message.into(),
            fix: fix.into(),
        }
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl Allowance {
    /// As in a definition, the first schema may be left out of a name.
    pub fn accepts(&self, finding: &Finding, first_schema: &str) -> bool {
        self.code == finding.code
            && (self.object == finding.object
                || format!("{first_schema}.{}", self.object) == finding.object)
    }
}

impl FromStr for Allowance {
    /// Continues a sentence about the setting.
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, object) =
            text.split_once(':').filter(|(_, object)| !object.trim().is_empty()).ok_or(
                "must list findings as \"code:object\", such as \"no_row_security:public.country\"",
            )?;
        match NAMES.iter().find(|(_, known)| *known == name.trim()) {
            Some(&(code, _)) => Ok(Self { code, object: object.trim().to_owned() }),
            None => Err(format!(
                "has `{name}`, which is not the code of a finding{}",
                did_you_mean(name, Code::names())
            )),
        }
    }
}

impl Display for Allowance {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.code.name(), self.object)
    }
}
