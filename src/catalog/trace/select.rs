//! Walks a query as PostgreSQL prints it: with every relation's schema, and no `*`.

use sqlparser::ast::{
    Distinct, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, GroupByExpr, JoinOperator,
    LimitClause, Query, Select, SelectItem, SetExpr, TableAlias, TableFactor, TableInheritance,
    TableWithJoins,
};

use super::scope::{Scope, conjuncts};
use super::uniqueness::Uniqueness;
use super::{Column, MAX_DEPTH, Shape, Tracer};
use crate::value::QualifiedName;

/// The queries that WITH has named, the innermost last.
type Named<'a> = [(String, Shape<'a>)];

impl<'a> Tracer<'a> {
    pub(super) fn query(&mut self, query: &Query, outer: &Named<'a>) -> Option<Shape<'a>> {
        self.depth += 1;
        let shape = if self.depth <= MAX_DEPTH { self.with(query, outer) } else { None };
        self.depth -= 1;
        let mut shape = shape?;
        shape.is_ordered |= query.order_by.is_some();
        if query.with.is_some() || query.limit_clause.is_some() || query.fetch.is_some() {
            shape.base = None;
        }
        if let Some(LimitClause::LimitOffset { limit: Some(limit), .. }) = &query.limit_clause
            && limit.to_string() == "1"
        {
            shape.keys.push(Vec::new());
        }
        Some(shape)
    }

    fn with(&mut self, query: &Query, outer: &Named<'a>) -> Option<Shape<'a>> {
        let mut named = outer.to_vec();
        if let Some(with) = &query.with {
            if with.recursive {
                for table in &with.cte_tables {
                    named.push((table.alias.name.value.clone(), Shape::default()));
                }
            }
            for table in &with.cte_tables {
                let shape = self.query(&table.query, &named).unwrap_or_default();
                named.push((table.alias.name.value.clone(), renamed(shape, Some(&table.alias))));
            }
        }
        let mut pending = vec![&*query.body];
        let mut branches = Vec::new();
        while let Some(body) = pending.pop() {
            match body {
                SetExpr::SetOperation { left, right, .. } => pending.extend([&**right, &**left]),
                SetExpr::Select(select) => branches.push(self.select(select, &named)?),
                SetExpr::Query(inner) => branches.push(self.query(inner, &named)?),
                _ => branches.push(Shape::default()),
            }
        }
        branches.into_iter().reduce(union_of)
    }

    fn select(&mut self, select: &Select, named: &Named<'a>) -> Option<Shape<'a>> {
        let mut scope = Scope::default();
        let mut sources = Vec::new();
        for tables in &select.from {
            self.joins(tables, named, &mut scope, &mut sources)?;
        }
        if let Some(condition) = &select.selection {
            scope.restrict(scope.equal_pairs(condition));
            for conjunct in conjuncts(condition) {
                if let Expr::IsNotNull(tested) = conjunct
                    && let Some(column) = scope.resolve(tested)
                {
                    scope.columns[column].is_required = true;
                }
            }
        }

        let mut outputs = Vec::new();
        let mut columns = Vec::new();
        let mut aggregates = false;
        for item in &select.projection {
            let (expression, alias) = match item {
                SelectItem::UnnamedExpr(expression) => (expression, None),
                SelectItem::ExprWithAlias { expr, alias } => (expr, Some(alias)),
                _ => return None,
            };
            let own_name = match expression {
                Expr::Identifier(name) => Some(name),
                Expr::CompoundIdentifier(parts) => parts.last(),
                _ => None,
            };
            let output = scope.resolve(expression);
            let unknown = || Column {
                is_calculated: own_name.is_none(),
                mentions: scope.mentions(expression),
                ..Column::default()
            };
            let name = alias.or(own_name).map(|name| name.value.clone()).unwrap_or_default();
            columns.push(Column {
                name,
                ..output.map_or_else(unknown, |output| scope.columns[output].clone())
            });
            outputs.push(output);
            aggregates |= is_aggregate(expression);
        }

        let GroupByExpr::Expressions(grouped, _) = &select.group_by else { return None };
        let resolved =
            |all: &[Expr]| all.iter().map(|each| scope.resolve(each)).collect::<Option<Vec<_>>>();
        let distinct = match &select.distinct {
            Some(Distinct::On(expressions)) => resolved(expressions),
            Some(Distinct::Distinct) => outputs.iter().copied().collect(),
            _ => None,
        };
        let groups = resolved(grouped)
            .filter(|group| !group.is_empty())
            .into_iter()
            .chain(distinct)
            .collect();
        let mut keys = Uniqueness { scope: &scope, groups }.keys(&outputs);
        if aggregates && grouped.is_empty() {
            // The result is one row, so the empty key is unique.
            keys.push(Vec::new());
        }
        // Grouping sets add rows with nulls in them.
        if grouped.iter().any(is_grouping_set) {
            keys.clear();
            for column in &mut columns {
                column.is_required = false;
            }
        }
        let is_plain = grouped.is_empty() && select.distinct.is_none() && select.having.is_none();
        let base = match &sources[..] {
            [only] if is_plain => only.base,
            _ => None,
        };
        let is_ordered = sources.iter().any(|source| source.is_ordered) && sources.len() == 1;
        Some(Shape {
            columns,
            keys,
            table_references: scope.table_references,
            base,
            is_ordered,
            has_row_functions: false,
        })
    }

    fn joins(
        &mut self,
        tables: &TableWithJoins,
        named: &Named<'a>,
        scope: &mut Scope<'a>,
        sources: &mut Vec<Shape<'a>>,
    ) -> Option<()> {
        let start = scope.since(None);
        self.factor(&tables.relation, named, scope, sources)?;
        for join in &tables.joins {
            let left = scope.since(Some(&start));
            self.factor(&join.relation, named, scope, sources)?;
            let right = scope.since(Some(&left));
            match &join.join_operator {
                JoinOperator::Join(on) | JoinOperator::Inner(on) | JoinOperator::CrossJoin(on) => {
                    scope.restrict(scope.joining_pairs(on, &left, &right));
                }
                JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => {
                    scope.outer_join(&left, &right, scope.joining_pairs(on, &left, &right));
                }
                JoinOperator::Right(on) | JoinOperator::RightOuter(on) => {
                    scope.outer_join(&right, &left, scope.joining_pairs(on, &left, &right));
                    scope.has_merged_names = true;
                }
                _ => {
                    scope.full_join(&scope.since(Some(&start)));
                    scope.has_merged_names = true;
                }
            }
        }
        Some(())
    }

    fn factor(
        &mut self,
        factor: &TableFactor,
        named: &Named<'a>,
        scope: &mut Scope<'a>,
        sources: &mut Vec<Shape<'a>>,
    ) -> Option<()> {
        let (shape, own_name, alias, is_lateral) = match factor {
            TableFactor::NestedJoin { table_with_joins, alias: None } => {
                return self.joins(table_with_joins, named, scope, sources);
            }
            TableFactor::Table { name, alias, args: None, inheritance, .. } => {
                let parts: Vec<&str> = name
                    .0
                    .iter()
                    .filter_map(|part| Some(part.as_ident()?.value.as_str()))
                    .collect();
                let is_only = matches!(inheritance, Some(TableInheritance::Only { .. }));
                (self.table(&parts, is_only, named), parts.last().copied(), alias.as_ref(), false)
            }
            TableFactor::Derived { lateral, subquery, alias, .. } => {
                let shape = self.query(subquery, named).map(|shape| Shape { base: None, ..shape });
                (shape, None, alias.as_ref(), *lateral)
            }
            _ => (None, None, None, false),
        };
        let shape = renamed(shape.unwrap_or_default(), alias);
        let name = alias.map(|alias| alias.name.value.as_str()).or(own_name).unwrap_or_default();
        scope.add(name.to_owned(), &shape, is_lateral);
        sources.push(shape);
        Some(())
    }

    fn table(&mut self, name: &[&str], is_only: bool, named: &Named<'a>) -> Option<Shape<'a>> {
        let [schema, name] = *name else {
            return named
                .iter()
                .rev()
                .find(|(known, _)| name == [known])
                .map(|(_, shape)| shape.clone());
        };
        let relation =
            *self.relations.get(&QualifiedName { schema: schema.into(), name: name.into() })?;
        let mut shape = Shape::clone(&self.shape(relation));
        for column in &mut shape.columns {
            column.mentions = Some([column.name.clone()].into());
        }
        if relation.has_subtables && !is_only {
            shape.keys.clear();
        }
        Some(shape)
    }
}

fn renamed<'a>(mut shape: Shape<'a>, alias: Option<&TableAlias>) -> Shape<'a> {
    for (column, new) in shape.columns.iter_mut().zip(alias.iter().flat_map(|alias| &alias.columns))
    {
        column.name.clone_from(&new.name.value);
    }
    shape
}

/// Of a UNION, only what its columns are made from is known.
fn union_of<'a>(first: Shape<'a>, second: Shape<'a>) -> Shape<'a> {
    let unite = |(one, other): (Column<'a>, Column<'a>)| Column {
        name: one.name,
        mentions: one.mentions.zip(other.mentions).map(|(one, other)| &one | &other),
        ..Column::default()
    };
    Shape {
        columns: first.columns.into_iter().zip(second.columns).map(unite).collect(),
        ..Shape::default()
    }
}

/// Only built-in functions are printed with no schema, so the bare name is enough.
fn is_aggregate(expression: &Expr) -> bool {
    const COMMON: [&str; 11] = [
        "array_agg",
        "avg",
        "bool_and",
        "bool_or",
        "count",
        "json_agg",
        "jsonb_agg",
        "max",
        "min",
        "string_agg",
        "sum",
    ];
    match expression {
        Expr::Cast { expr, .. } | Expr::Nested(expr) => is_aggregate(expr),
        Expr::Function(call) if call.over.is_none() => {
            match (call.name.to_string().as_str(), &call.args) {
                ("COALESCE", FunctionArguments::List(list)) => {
                    matches!(list.args.first(), Some(FunctionArg::Unnamed(FunctionArgExpr::Expr(first))) if is_aggregate(first))
                }
                (name, _) => COMMON.contains(&name),
            }
        }
        _ => false,
    }
}

fn is_grouping_set(expression: &Expr) -> bool {
    matches!(expression, Expr::GroupingSets(_) | Expr::Cube(_) | Expr::Rollup(_) | Expr::Tuple(_))
}
