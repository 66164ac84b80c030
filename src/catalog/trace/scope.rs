//! The FROM clause of one SELECT, with what its conditions say of the columns.

use std::collections::BTreeSet;
use std::ops::Range;

use sqlparser::ast::{BinaryOperator, DataType, Expr, Ident, JoinConstraint};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::tokenizer::{Token, Tokenizer};
use tokio_postgres::types::Type as Pg;

use super::{Column, Shape};

/// Columns and items go by their indexes here.
#[derive(Default)]
pub struct Scope<'a> {
    pub columns: Vec<Column<'a>>,
    pub items: Vec<Item>,
    pub equalities: Vec<Equality>,
    pub readings: usize,
    /// After a right or full join, a name in USING no longer means the first column that has it.
    pub has_merged_names: bool,
}

/// A table, a subquery or a function.
pub struct Item {
    pub name: String,
    pub columns: Range<usize>,
    pub keys: Vec<Vec<usize>>,
    /// It is lateral, so its keys hold only for one row of each of these.
    pub given: Vec<usize>,
    /// An outer join fills it with nulls or not, depending on the rows of these.
    pub present_by: Vec<usize>,
}

/// The column `to` follows from the column `from`, or else is a constant.
pub struct Equality {
    pub from: Option<usize>,
    pub to: usize,
    /// It holds only for one row of each of these.
    pub given: Vec<usize>,
}

/// One side of a join.
#[derive(Clone)]
pub struct Side {
    pub items: Range<usize>,
    pub columns: Range<usize>,
    pub equalities: Range<usize>,
}

impl<'a> Scope<'a> {
    pub fn add(&mut self, name: String, shape: &Shape<'a>, is_lateral: bool) {
        let first = self.columns.len();
        self.columns.extend(shape.columns.iter().map(|column| Column {
            origin: column.origin.map(|(reading, row)| (self.readings + reading, row)),
            ..column.clone()
        }));
        self.readings += shape.readings;
        self.items.push(Item {
            name,
            columns: first..self.columns.len(),
            keys: shape
                .keys
                .iter()
                .map(|key| key.iter().map(|part| first + part).collect())
                .collect(),
            given: (0..self.items.len()).filter(|_| is_lateral).collect(),
            present_by: Vec::new(),
        });
    }

    /// What has been added since the end of `mark`, or nothing yet.
    pub fn since(&self, mark: Option<&Side>) -> Side {
        let range = |start: Option<usize>, end: usize| start.unwrap_or(end)..end;
        Side {
            items: range(mark.map(|mark| mark.items.end), self.items.len()),
            columns: range(mark.map(|mark| mark.columns.end), self.columns.len()),
            equalities: range(mark.map(|mark| mark.equalities.end), self.equalities.len()),
        }
    }

    pub fn resolve(&self, expression: &Expr) -> Option<usize> {
        let (item, name) = match (expression, &self.items[..]) {
            (Expr::Nested(inner), _) => return self.resolve(inner),
            (Expr::Identifier(name), [only]) => (only, name),
            (Expr::CompoundIdentifier(parts), items) if parts.len() == 2 => {
                (items.iter().find(|item| item.name == parts[0].value)?, &parts[1])
            }
            _ => return None,
        };
        self.named(item.columns.clone(), name)
    }

    /// Its own words, and those of each column that one of them may be the name of.
    pub fn mentions(&self, expression: &Expr) -> Option<BTreeSet<String>> {
        let tokens =
            Tokenizer::new(&PostgreSqlDialect {}, &expression.to_string()).tokenize().ok()?;
        let word =
            |token: Token| if let Token::Word(word) = token { Some(word.value) } else { None };
        let own: BTreeSet<String> = tokens.into_iter().filter_map(word).collect();
        let mut all = own.clone();
        for column in self.columns.iter().filter(|column| own.contains(&column.name)) {
            all.extend(column.mentions.clone()?);
        }
        self.items.iter().all(|item| !item.columns.is_empty()).then_some(all)
    }

    /// For a condition that every row meets.
    pub fn restrict(&mut self, pairs: Vec<(Option<usize>, usize)>) {
        for (from, to) in pairs {
            self.equalities.push(Equality { from, to, given: Vec::new() });
            self.columns[to].is_required = true;
        }
    }

    /// For an outer join, which keeps every row of one side and fills the other with nulls.
    pub fn extend(&mut self, kept: &Side, optional: &Side, pairs: Vec<(Option<usize>, usize)>) {
        self.columns[optional.columns.clone()]
            .iter_mut()
            .for_each(|column| column.is_required = false);
        self.items[optional.items.clone()]
            .iter_mut()
            .for_each(|item| item.present_by.extend(kept.items.clone()));
        self.equalities[optional.equalities.clone()]
            .iter_mut()
            .for_each(|each| each.given.extend(kept.items.clone()));
        let inward = pairs.into_iter().filter(|(_, to)| optional.columns.contains(to));
        self.equalities.extend(inward.map(|(from, to)| Equality {
            from,
            to,
            given: kept.items.clone().collect(),
        }));
    }

    /// For a full join, after which nothing is known of these.
    pub fn forget(&mut self, side: &Side) {
        self.columns[side.columns.clone()].iter_mut().for_each(|column| column.is_required = false);
        self.items[side.items.clone()].iter_mut().for_each(|item| item.keys.clear());
        self.equalities.truncate(side.equalities.start);
    }

    pub fn joining_pairs(
        &self,
        constraint: &JoinConstraint,
        left: &Side,
        right: &Side,
    ) -> Vec<(Option<usize>, usize)> {
        match constraint {
            JoinConstraint::On(condition) => self.equal_pairs(condition),
            JoinConstraint::Using(names) if !self.has_merged_names => (names.iter())
                .filter_map(|name| name.0.first()?.as_ident())
                .filter_map(|name| {
                    self.named(left.columns.clone(), name)
                        .zip(self.named(right.columns.clone(), name))
                })
                .flat_map(|(one, other)| self.both_ways(one, other))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// Each column that the condition sets equal to another, or to a constant.
    pub fn equal_pairs(&self, condition: &Expr) -> Vec<(Option<usize>, usize)> {
        let mut pairs = Vec::new();
        for conjunct in conjuncts(condition) {
            let Expr::BinaryOp { left, op: BinaryOperator::Eq, right } = conjunct else { continue };
            match (self.operand(left), self.operand(right)) {
                (Some(one), Some(other)) => pairs.extend(self.both_ways(one, other)),
                (Some(column), None) if is_constant(right) && self.kind(column).is_some() => {
                    pairs.push((None, column))
                }
                (None, Some(column)) if is_constant(left) && self.kind(column).is_some() => {
                    pairs.push((None, column))
                }
                _ => {}
            }
        }
        pairs
    }

    /// Only columns of the same kind, for which `=` means what it means in their indexes.
    fn both_ways(&self, one: usize, other: usize) -> Vec<(Option<usize>, usize)> {
        let is_alike = self.kind(one).is_some() && self.kind(one) == self.kind(other);
        if is_alike { vec![(Some(one), other), (Some(other), one)] } else { Vec::new() }
    }

    /// `None` unless it is a table's column, whose values are equal only if they are the same.
    fn kind(&self, column: usize) -> Option<u32> {
        let (_, row) = self.columns[column].origin?;
        row.collation
            .as_ref()
            .is_none_or(|collation| collation.is_deterministic)
            .then(|| family(row.type_oid))
    }

    /// PostgreSQL writes a comparison of `varchar` with casts to `text`.
    fn operand(&self, expression: &Expr) -> Option<usize> {
        let Expr::Cast { expr, data_type: DataType::Text, .. } = expression else {
            return self.resolve(expression);
        };
        let is_text = |column: &usize| {
            self.columns[*column]
                .origin
                .is_some_and(|(_, row)| family(row.type_oid) == Pg::TEXT.oid())
        };
        self.resolve(expr).filter(is_text)
    }

    fn named(&self, mut among: Range<usize>, name: &Ident) -> Option<usize> {
        among.find(|&column| self.columns[column].name == name.value)
    }
}

pub fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    let (mut pending, mut found) = (vec![condition], Vec::new());
    while let Some(next) = pending.pop() {
        match next {
            Expr::Nested(inner) => pending.push(inner),
            Expr::BinaryOp { left, op: BinaryOperator::And, right } => {
                pending.extend([&**left, &**right])
            }
            other => found.push(other),
        }
    }
    found
}

fn is_constant(expression: &Expr) -> bool {
    match expression {
        Expr::Cast { expr, .. } => matches!(**expr, Expr::Value(_)),
        other => matches!(other, Expr::Value(_)),
    }
}

fn family(type_oid: u32) -> u32 {
    match Pg::from_oid(type_oid) {
        Some(Pg::INT2 | Pg::INT4) => Pg::INT8.oid(),
        Some(Pg::VARCHAR) => Pg::TEXT.oid(),
        _ => type_oid,
    }
}
