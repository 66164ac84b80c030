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
    pub table_references: usize,
    /// After a right or full join, a name in USING no longer means the first column that has it.
    pub has_merged_names: bool,
}

/// A table, a subquery or a function.
pub struct Item {
    pub name: String,
    pub columns: Range<usize>,
    pub keys: Vec<Vec<usize>>,
    /// For a lateral item, the items before it. Its keys hold only within one row of each.
    pub depends_on: Vec<usize>,
    /// The items whose rows decide whether an outer join fills this item with nulls.
    pub nulled_by: Vec<usize>,
}

/// The column `to` follows from the column `from`, or else is a constant.
pub struct Equality {
    pub from: Option<usize>,
    pub to: usize,
    /// The equality holds only within one row of each of these items.
    pub depends_on: Vec<usize>,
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
            origin: column.origin.map(|(reference, row)| (self.table_references + reference, row)),
            ..column.clone()
        }));
        self.table_references += shape.table_references;
        self.items.push(Item {
            name,
            columns: first..self.columns.len(),
            keys: shape
                .keys
                .iter()
                .map(|key| key.iter().map(|part| first + part).collect())
                .collect(),
            depends_on: if is_lateral { (0..self.items.len()).collect() } else { Vec::new() },
            nulled_by: Vec::new(),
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

    /// The words of an expression, and the mentions of each column that one of those words may
    /// name.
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

    /// Records the equalities of a condition that every row meets.
    pub fn restrict(&mut self, pairs: Vec<(Option<usize>, usize)>) {
        for (from, to) in pairs {
            self.equalities.push(Equality { from, to, depends_on: Vec::new() });
            self.columns[to].is_required = true;
        }
    }

    /// Records an outer join, which keeps every row of one side and may fill the other with nulls.
    pub fn outer_join(&mut self, kept: &Side, optional: &Side, pairs: Vec<(Option<usize>, usize)>) {
        for column in &mut self.columns[optional.columns.clone()] {
            column.is_required = false;
        }
        for item in &mut self.items[optional.items.clone()] {
            item.nulled_by.extend(kept.items.clone());
        }
        for each in &mut self.equalities[optional.equalities.clone()] {
            each.depends_on.extend(kept.items.clone());
        }
        let inward = pairs.into_iter().filter(|(_, to)| optional.columns.contains(to));
        self.equalities.extend(inward.map(|(from, to)| Equality {
            from,
            to,
            depends_on: kept.items.clone().collect(),
        }));
    }

    /// Records a full join, after which nothing is known of the joined items.
    pub fn full_join(&mut self, side: &Side) {
        for column in &mut self.columns[side.columns.clone()] {
            column.is_required = false;
        }
        for item in &mut self.items[side.items.clone()] {
            item.keys.clear();
        }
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
                (Some(column), None)
                    if is_constant(right) && self.type_family(column).is_some() =>
                {
                    pairs.push((None, column))
                }
                (None, Some(column)) if is_constant(left) && self.type_family(column).is_some() => {
                    pairs.push((None, column))
                }
                _ => {}
            }
        }
        pairs
    }

    /// Pairs only columns of one type family, for which `=` means what it means in their indexes.
    fn both_ways(&self, one: usize, other: usize) -> Vec<(Option<usize>, usize)> {
        let is_alike =
            self.type_family(one).is_some() && self.type_family(one) == self.type_family(other);
        if is_alike { vec![(Some(one), other), (Some(other), one)] } else { Vec::new() }
    }

    /// The type family of a table's column. `None` for any other column, and for a column whose
    /// collation lets different values be equal.
    fn type_family(&self, column: usize) -> Option<u32> {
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
    let mut pending = vec![condition];
    let mut found = Vec::new();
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
