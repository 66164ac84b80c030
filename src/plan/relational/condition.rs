//! Conditions in three-valued logic.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::field::{builtin, typed, untyped};
use super::item::PlannedEmbed;
use super::{RelationalPlanner, SqlNode};
use crate::error::Result;
use crate::operation::Quantifier;
use crate::operation::relational::{Condition, QueryParser, SqlOperator, Test, Truth};
use crate::plan::{Node, Routine, Tables, Term};
use crate::value::{Operators, Type, array_literal};

impl RelationalPlanner<'_> {
    pub(super) fn condition(
        &self,
        tables: &Tables,
        embeds: &[PlannedEmbed<'_>],
        condition: &Condition,
    ) -> Result<Term> {
        let each = |parts: &[Condition]| {
            parts.iter().map(|it| self.condition(tables, embeds, it)).collect::<Result<Vec<_>>>()
        };
        let node = match condition {
            Condition::And(parts) => Node::And(each(parts)?),
            Condition::Or(parts) => Node::Or(each(parts)?),
            Condition::Not(inner) => Node::Not(Box::new(self.condition(tables, embeds, inner)?)),
            Condition::Test(field, test) => match (
                embeds.iter().find(|it| it.name == field.name && field.path.is_empty()),
                test,
            ) {
                (Some(embed), Test::Is(Truth::Null)) => Node::Not(Box::new(has_rows(embed.table))),
                _ => self.test(self.field(tables, field)?, test),
            },
        };
        Ok(Term::predicate(node).nullable())
    }

    fn test(&self, mut subject: Term, test: &Test) -> Node {
        if self.catalog.options.follows_search_path
            && matches!(subject.value_type.operators, Some(Operators::InSchema(_)))
        {
            Arc::make_mut(&mut subject.value_type).operators = Some(Operators::BuiltIn);
        }
        let parser =
            self.catalog.representation(&subject.value_type).and_then(|it| it.from_text.clone());
        let operand = |text: &str, is_list: bool| {
            let value = untyped(SqlNode::Untyped(text.to_owned()));
            match parser.clone() {
                Some(parser) if is_list => untyped(SqlNode::Mapped(
                    parser,
                    Box::new(Term::literal(text.to_owned(), &Pg::TEXT_ARRAY)),
                )),
                Some(parser) => untyped(SqlNode::Function(parser, vec![value])),
                None => value,
            }
        };
        Node::Sql(match test {
            Test::Is(truth) => SqlNode::Is(Box::new(subject), *truth),
            Test::In(values) => SqlNode::Operator(
                Box::new([subject, operand(&array_literal(values, ','), true)]),
                SqlOperator::Equal,
                Some(Quantifier::Any),
            ),
            Test::Operator(
                operator @ (SqlOperator::Like | SqlOperator::ILike),
                quantifier,
                pattern,
            ) => SqlNode::Operator(
                Box::new([subject, untyped(SqlNode::Untyped(pattern.clone()))]),
                *operator,
                *quantifier,
            ),
            Test::Operator(operator, quantifier, value) => SqlNode::Operator(
                Box::new([subject, operand(value, quantifier.is_some())]),
                *operator,
                *quantifier,
            ),
            Test::TextSearch { parser, configuration, query } => {
                return text_search(subject, *parser, configuration.as_deref(), query);
            }
        })
    }
}

pub fn has_rows(table: usize) -> Term {
    typed(SqlNode::HasRows { table }, Type::builtin(&Pg::BOOL))
}

fn text_search(
    subject: Term,
    parser: QueryParser,
    configuration: Option<&str>,
    query: &str,
) -> Node {
    let configured = |last: Term| {
        Vec::from_iter(
            configuration
                .map(|it| Term::literal(it.to_owned(), &Pg::REGCONFIG))
                .into_iter()
                .chain([last]),
        )
    };
    let document = if subject.value_type.is_tsvector() {
        subject
    } else {
        builtin("to_tsvector", configured(subject), &Pg::TS_VECTOR)
    };
    let parser = match parser {
        QueryParser::Operators => "to_tsquery",
        QueryParser::Plain => "plainto_tsquery",
        QueryParser::Phrase => "phraseto_tsquery",
        QueryParser::Web => "websearch_to_tsquery",
    };
    let query =
        builtin(parser, configured(Term::literal(query.to_owned(), &Pg::TEXT)), &Pg::TSQUERY);
    Node::Call(Routine::Matches, vec![document, query])
}
