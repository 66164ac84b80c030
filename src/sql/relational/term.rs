//! The terms of relational operations as SQL.

use tokio_postgres::types::Type as Pg;

use super::embed::{embedded, has_rows};
use super::rows::PRESENT;
use crate::operation::Quantifier;
use crate::operation::relational::{JsonAccess, SqlOperator, Truth};
use crate::plan::relational::SqlNode;
use crate::plan::{Node, Term};
use crate::sql::source::Frame;
use crate::sql::statement::Setting;
use crate::sql::term;
use crate::sql::writer::Writer;

pub fn value(w: &mut Writer, frame: Frame<'_>, node: &SqlNode) {
    w.mark_relational();
    match node {
        SqlNode::Untyped(text) => _ = w.untyped(text),
        SqlNode::Operator(operands, operator, quantifier) if operator.is_comparison() => {
            infix(w, frame, operands, *operator, *quantifier)
        }
        SqlNode::Operator(operands, operator, quantifier) => {
            w.fallible(|w| infix(w, frame, operands, *operator, *quantifier))
        }
        SqlNode::Is(inner, truth) => {
            term::value(w.syntax("("), frame, inner);
            w.syntax(match truth {
                Truth::Null => " IS NULL)",
                Truth::True => " IS TRUE)",
                Truth::False => " IS FALSE)",
                Truth::Unknown => " IS UNKNOWN)",
            });
        }
        SqlNode::Json(inner, JsonAccess { key, is_index, gives_text }) => {
            // An index on the path serves only a plan that is made for the key.
            term::value(w.require(Setting::CustomPlans).syntax("("), frame, inner);
            w.syntax(if *gives_text { " ->> " } else { " -> " });
            w.plain(if *is_index { &Pg::INT4 } else { &Pg::TEXT }, Some(key.clone())).syntax(")");
        }
        SqlNode::Cast(inner, name) => w.fallible(|w| {
            term::value(w.syntax("CAST("), frame, inner);
            w.syntax(" AS ").identifier(name).syntax(")");
        }),
        SqlNode::Function(name, arguments) => w.fallible(|w| {
            if name.schema != "pg_catalog" {
                w.reads_unknown_tables();
            }
            w.qualified(name)
                .syntax("(")
                .separated(", ", arguments, |w, it| term::value(w, frame, it))
                .syntax(")");
        }),
        SqlNode::Mapped(name, array) => {
            term::value(
                w.syntax("ARRAY(SELECT ").qualified(name).syntax("(pg_catalog.unnest("),
                frame,
                array,
            );
            w.syntax(")))");
        }
        SqlNode::Row(relation, None) => {
            w.syntax("CAST(")
                .alias(frame.root)
                .syntax(".* AS ")
                .qualified(relation)
                .syntax(")")
                .assume_fallible();
        }
        SqlNode::Row(relation, Some(columns)) => {
            w.syntax("ROW(")
                .separated(", ", columns, |w, it| term::value(w, frame, it))
                .syntax(")::")
                .qualified(relation);
        }
        SqlNode::Embedded { table } => embedded(w, frame, *table, frame.embedding(*table)),
        SqlNode::HasRows { table } => has_rows(w, frame, *table, frame.embedding(*table)),
        SqlNode::Output { table, column: Some(index) } => {
            _ = w.alias(frame.alias(*table)).syntax(".").result_column(*index)
        }
        SqlNode::Output { table, column: None } => _ = w.column(frame.alias(*table), PRESENT),
    }
}

fn infix(
    w: &mut Writer,
    frame: Frame<'_>,
    [left, right]: &[Term; 2],
    operator: SqlOperator,
    quantifier: Option<Quantifier>,
) {
    term::value(w.syntax("("), frame, left);
    match operator {
        SqlOperator::IsDistinctFrom => w.syntax(" IS DISTINCT FROM "),
        _ => term::operator(w, symbol(operator), &left.value_type),
    };
    w.syntax(match quantifier {
        Some(Quantifier::Any) => "ANY (",
        Some(Quantifier::All) => "ALL (",
        None => "(",
    });
    let value_type = &left.value_type;
    let can_hide =
        operator.is_comparison() && value_type.is_nameable && value_type.oid != Pg::UNKNOWN.oid();
    match &right.node {
        Node::Sql(SqlNode::Untyped(text)) if w.hides_values && can_hide => {
            let [before, after] = if quantifier.is_some() {
                ["ARRAY(SELECT pg_catalog.unnest(", "[]))"]
            } else {
                ["SELECT ", ""]
            };
            w.syntax(before).untyped(text).syntax("::").qualified(&value_type.name).syntax(after);
        }
        _ => term::value(w, frame, right),
    }
    w.syntax("))");
}

fn symbol(operator: SqlOperator) -> &'static str {
    match operator {
        SqlOperator::Equal => "=",
        SqlOperator::NotEqual | SqlOperator::IsDistinctFrom => "<>",
        SqlOperator::Less => "<",
        SqlOperator::LessOrEqual => "<=",
        SqlOperator::Greater => ">",
        SqlOperator::GreaterOrEqual => ">=",
        SqlOperator::Like => "~~",
        SqlOperator::ILike => "~~*",
        SqlOperator::Matches => "~",
        SqlOperator::IMatches => "~*",
        SqlOperator::Contains => "@>",
        SqlOperator::ContainedBy => "<@",
        SqlOperator::Overlaps => "&&",
        SqlOperator::LeftOf => "<<",
        SqlOperator::RightOf => ">>",
        SqlOperator::NotRightOf => "&<",
        SqlOperator::NotLeftOf => "&>",
        SqlOperator::Adjacent => "-|-",
    }
}
