//! What makes row security slow.

use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::item::Advice;
use crate::catalog::Permission;
use crate::catalog::introspection::safeguards::{Policy, Relation, Role};
use crate::review::row_security::{Rows, passed};

/// A login that is exempt stands in for the callers that the policies are for, as it does for the findings.
pub fn advise(table: &Relation, role: &Role, is_login: bool) -> Vec<Advice> {
    let stands_in = is_login && table.has_row_security && !role.is_bound_by(table);
    if !(stands_in || role.is_bound_by(table)) {
        return Vec::new();
    }
    let policies = |operation: Permission| -> Vec<&Policy> {
        if stands_in {
            table
                .policies
                .iter()
                .filter(|it| it.operation.is_none_or(|own| own == operation))
                .collect()
        } else {
            role.policies(table, operation)
        }
    };
    let mut advice = Vec::new();
    for policy in Permission::ON_STORED_ROWS.into_iter().flat_map(policies) {
        if let Some(function) = called_for_each_row(policy) {
            advice.push(Advice {
                code: "policy_calls_for_each_row",
                object: format!("{}.{}", table.name, policy.name),
                message: format!(
                    "The policy calls `{function}` for each row. If the arguments do not depend on the row, write the call as (SELECT {function}(…)), which runs once."
                ),
                sql: Vec::new(),
            });
        }
    }
    if passed(&policies(Permission::Read), Policy::on_stored_rows) == Rows::Some {
        advice.extend(table.indexes.iter().filter(|index| !index.is_leakproof).map(|index| Advice {
            code: "index_behind_row_security",
            object: format!("{}.{}", table.name, index.name),
            message: "Row security keeps PostgreSQL from using this index for a caller's filter, because the index's operators or functions are not LEAKPROOF.".into(),
            sql: Vec::new(),
        }));
    }
    advice
}

/// The first of the policy's functions that it calls outside any subquery.
fn called_for_each_row(policy: &Policy) -> Option<String> {
    let mut tokens =
        Tokenizer::new(&PostgreSqlDialect {}, policy.using.as_ref()?).tokenize().ok()?;
    tokens.retain(|token| !matches!(token, Token::Whitespace(_)));
    // For each open bracket, whether it starts a subquery.
    let mut brackets = Vec::new();
    for pair in tokens.windows(2) {
        match pair {
            [Token::LParen, next] => {
                brackets.push(matches!(next, Token::Word(word) if word.keyword == Keyword::SELECT))
            }
            [Token::RParen, _] => _ = brackets.pop(),
            [Token::Word(word), Token::LParen]
                if !brackets.contains(&true) && policy.functions.contains(&word.value) =>
            {
                return Some(word.value.clone());
            }
            _ => {}
        }
    }
    None
}
