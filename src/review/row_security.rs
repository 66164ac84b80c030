//! What a table's policies come to for one role.

use std::collections::BTreeSet;

use sqlparser::ast::{BinaryOperator, Expr, UnaryOperator};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::{Token, Tokenizer};

use crate::catalog::Permission;
use crate::catalog::introspection::safeguards::{Policy, Relation, Role};
use crate::definition::RowNames;

/// The rows that policies let an operation reach.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rows {
    None,
    Some,
    All,
}

pub type Condition = fn(&Policy) -> Option<&str>;

/// A row must pass one permissive policy, and every restrictive one.
pub fn passed(policies: &[&Policy], condition: Condition) -> Rows {
    let rows = |policy: &&Policy| match condition(policy) {
        None if policy.is_permissive => Rows::None,
        None => Rows::All,
        Some(text) => parse(text).map_or(Rows::Some, |it| constant_rows(&it)),
    };
    let permitted =
        policies.iter().filter(|it| it.is_permissive).map(rows).max().unwrap_or(Rows::None);
    policies.iter().filter(|it| !it.is_permissive).map(rows).fold(permitted, Rows::min)
}

/// The conditions that an operation must meet.
pub fn conditions_of(operation: Permission) -> &'static [Condition] {
    match operation {
        Permission::Read | Permission::Delete => &[Policy::on_stored_rows],
        Permission::Create => &[Policy::on_new_rows],
        Permission::Update => &[Policy::on_stored_rows, Policy::on_new_rows],
    }
}

/// The columns by which policies tell one caller's rows from another's, such as a tenant's id. They are
/// those that are compared with something other than a constant.
pub fn owner_columns<'t>(
    table: &'t Relation,
    role: &Role,
    operations: &[Permission],
) -> BTreeSet<&'t str> {
    let mut columns = BTreeSet::new();
    for &operation in operations {
        let policies = role.policies(table, operation);
        for &condition in
            conditions_of(operation).iter().filter(|&&it| passed(&policies, it) == Rows::Some)
        {
            for (policy, text) in policies.iter().filter_map(|&it| Some((it, condition(it)?))) {
                let comparisons =
                    parse(text).map_or_else(|| vec![text.to_owned()], |it| comparisons(&it));
                for comparison in comparisons.iter().filter(|it| depends_on_caller(it)) {
                    let names = RowNames::new(comparison, &[&table.name.name]);
                    let own = policy.columns.iter().map(String::as_str);
                    columns.extend(own.filter(|&column| names.columns().any(|it| it == column)));
                }
            }
        }
    }
    columns
}

fn parse(text: &str) -> Option<Expr> {
    Parser::new(&PostgreSqlDialect {}).try_with_sql(text).ok()?.parse_expr().ok()
}

fn constant_rows(condition: &Expr) -> Rows {
    match condition {
        Expr::Nested(inner) => constant_rows(inner),
        Expr::BinaryOp { left, op: BinaryOperator::And, right } => {
            constant_rows(left).min(constant_rows(right))
        }
        Expr::BinaryOp { left, op: BinaryOperator::Or, right } => {
            constant_rows(left).max(constant_rows(right))
        }
        // This is also what `org_id = org_id` comes to, where one side was meant to be a parameter.
        Expr::BinaryOp { left, op: BinaryOperator::Eq, right } if left == right => Rows::All,
        Expr::Value(value) if value.to_string() == "true" => Rows::All,
        Expr::Value(_) => Rows::None,
        Expr::UnaryOp { op: UnaryOperator::Not, expr } if constant_rows(expr) == Rows::None => {
            Rows::All
        }
        Expr::Subquery(query)
            if ["SELECT true", "SELECT true AS bool"].contains(&query.to_string().as_str()) =>
        {
            Rows::All
        }
        _ => Rows::Some,
    }
}

/// The operands of a condition's ANDs and ORs.
fn comparisons(condition: &Expr) -> Vec<String> {
    match condition {
        Expr::Nested(inner) => comparisons(inner),
        Expr::BinaryOp { left, op: BinaryOperator::And | BinaryOperator::Or, right } => {
            [comparisons(left), comparisons(right)].concat()
        }
        other => vec![other.to_string()],
    }
}

/// Whether the SQL has a subquery, the name of the user, or a call that could find out who is asking.
pub fn depends_on_caller(sql: &str) -> bool {
    use Keyword::{
        ALL, ANY, ARRAY, CHAR_LENGTH, COALESCE, CURRENT_ROLE, CURRENT_USER, LOWER, SELECT,
        SESSION_USER, UPPER, USER,
    };
    let tokens = Tokenizer::new(&PostgreSqlDialect {}, sql).tokenize().unwrap_or_default();
    tokens.iter().enumerate().any(|(index, token)| match token {
        Token::Word(word) => match word.keyword {
            SELECT | CURRENT_USER | CURRENT_ROLE | SESSION_USER | USER => true,
            ALL | ANY | ARRAY | CHAR_LENGTH | COALESCE | LOWER | UPPER => false,
            _ => word.value != "length" && tokens.get(index + 1) == Some(&Token::LParen),
        },
        _ => false,
    })
}
