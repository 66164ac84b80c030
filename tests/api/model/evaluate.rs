//! OData 4.01's meaning and syntax for expressions, over rows held as JSON.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use serde_json::{Value, json};

#[derive(Clone, Debug)]
pub enum Expression {
    Constant(Value),
    Date(&'static str),
    /// One that starts with `v` is from the variable of the enclosing lambda.
    Path(&'static str),
    Infix(Box<Expression>, &'static str, Box<Expression>),
    In(Box<Expression>, Vec<Value>),
    Not(Box<Expression>),
    Call(&'static str, Vec<Expression>),
    Lambda(&'static str, &'static str, Box<Expression>),
}

fn at(row: &Value, path: &str) -> Value {
    path.split('/').fold(row, |value, name| &value[name]).clone()
}

/// `None` for values of different kinds, which JSON columns can hold.
fn compare(left: &Value, right: &Value) -> Option<Ordering> {
    match (left, right) {
        (Value::Null, Value::Null) => Some(Ordering::Equal),
        (Value::Bool(left), Value::Bool(right)) => Some(left.cmp(right)),
        (Value::String(left), Value::String(right)) => Some(left.cmp(right)),
        _ => left.as_f64()?.partial_cmp(&right.as_f64()?),
    }
}

pub fn order(left: &Value, right: &Value, sort: &[(&str, bool)]) -> Ordering {
    sort.iter().fold(Ordering::Equal, |so_far, &(path, is_ascending)| {
        let (left, right) = (at(left, path), at(right, path));
        let ordering = compare(&left, &right).unwrap_or(left.is_null().cmp(&right.is_null()));
        so_far.then(if is_ascending { ordering } else { ordering.reverse() })
    })
}

fn infix(left: &Value, operator: &str, right: &Value) -> Value {
    let holds = |test: fn(Ordering) -> bool| json!(compare(left, right).is_some_and(test));
    let either = |value: bool| *left == value || *right == value;
    match operator {
        "eq" => holds(Ordering::is_eq),
        "ne" => json!(holds(Ordering::is_eq) == false),
        "gt" => holds(Ordering::is_gt),
        "ge" => holds(Ordering::is_ge),
        "lt" => holds(Ordering::is_lt),
        "le" => holds(Ordering::is_le),
        "and" if either(false) => json!(false),
        "or" if either(true) => json!(true),
        _ if left.is_null() || right.is_null() => Value::Null,
        "and" | "or" => left.clone(),
        _ => arithmetic(left, operator, right),
    }
}

fn arithmetic(left: &Value, operator: &str, right: &Value) -> Value {
    let (Some(a), Some(b)) = (left.as_f64(), right.as_f64()) else { return Value::Null };
    json!(match operator {
        "add" => a + b,
        "sub" => a - b,
        "mul" => a * b,
        "mod" => a % b,
        "div" => (a / b).trunc(),
        _ => a / b,
    })
}

fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    let text = |index: usize| arguments[index].as_str();
    Some(match name {
        "contains" => json!(text(0)?.contains(text(1)?)),
        "startswith" => json!(text(0)?.starts_with(text(1)?)),
        "endswith" => json!(text(0)?.ends_with(text(1)?)),
        "tolower" => json!(text(0)?.to_ascii_lowercase()),
        "toupper" => json!(text(0)?.to_ascii_uppercase()),
        "length" => json!(text(0)?.chars().count()),
        part => {
            let index = ["year", "month", "day"].iter().position(|name| *name == part).unwrap();
            json!(text(0)?.split('-').nth(index)?.parse::<u32>().unwrap())
        }
    })
}

impl Expression {
    pub fn evaluate(&self, row: &Value, variable: &Value) -> Value {
        let of = |inner: &Self| inner.evaluate(row, variable);
        match self {
            Self::Constant(value) => value.clone(),
            Self::Date(date) => json!(date),
            Self::Path(path) if path.starts_with('v') => at(&json!({"v": variable}), path),
            Self::Path(path) => at(row, path),
            Self::Infix(left, operator, right) => infix(&of(left), operator, &of(right)),
            Self::In(value, list) => {
                json!(list.iter().any(|item| infix(&of(value), "eq", item) == true))
            }
            Self::Not(inner) => json!(of(inner).as_bool().map(|value| !value)),
            Self::Call(name, arguments) => {
                json!(call(name, &arguments.iter().map(of).collect::<Vec<_>>()))
            }
            Self::Lambda(path, quantifier, condition) => {
                let members = at(row, path).as_array().cloned().unwrap_or_default();
                let hits =
                    members.iter().filter(|member| condition.evaluate(row, member) == true).count();
                json!(if *quantifier == "any" { hits > 0 } else { hits == members.len() })
            }
        }
    }

    fn precedence(&self) -> u8 {
        match self {
            Self::Infix(_, "or", _) => 1,
            Self::Infix(_, "and", _) => 2,
            Self::Infix(_, "eq" | "ne", _) => 3,
            Self::Infix(_, "gt" | "ge" | "lt" | "le", _) => 4,
            Self::Infix(_, "add" | "sub", _) => 5,
            Self::Infix(..) => 6,
            Self::Not(_) => 7,
            Self::In(..) => 8,
            _ => 9,
        }
    }

    /// With brackets only where precedence needs them.
    fn within(&self, precedence: u8) -> String {
        if self.precedence() < precedence { format!("({self})") } else { self.to_string() }
    }
}

fn literal(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), |text| format!("'{}'", text.replace('\'', "''")))
}

impl Display for Expression {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let own = self.precedence();
        match self {
            Self::Constant(value) => f.write_str(&literal(value)),
            Self::Date(text) | Self::Path(text) => f.write_str(text),
            Self::Infix(left, operator, right) => {
                write!(f, "{} {operator} {}", left.within(own), right.within(own + 1))
            }
            Self::In(value, list) => {
                write!(
                    f,
                    "{} in ({})",
                    value.within(own + 1),
                    list.iter().map(literal).collect::<Vec<_>>().join(",")
                )
            }
            Self::Not(inner) => write!(f, "not {}", inner.within(own)),
            Self::Call(name, arguments) => {
                write!(
                    f,
                    "{name}({})",
                    arguments.iter().map(Self::to_string).collect::<Vec<_>>().join(",")
                )
            }
            Self::Lambda(path, quantifier, condition) => {
                write!(f, "{path}/{quantifier}(v:{condition})")
            }
        }
    }
}
