//! What operators work on: brackets, constants, calls, paths and lambdas.

use super::{OPERATOR, Parser, Tree, literal};
use crate::error::{Code, Result, excerpt};
use crate::operation::{Expression, Function, Lambda, Path, Quantifier};

/// Each function, with the fewest and the most arguments that it takes.
const FUNCTIONS: [(&str, Function, usize, usize); 21] = [
    ("contains", Function::Contains, 2, 2),
    ("startswith", Function::StartsWith, 2, 2),
    ("endswith", Function::EndsWith, 2, 2),
    ("indexof", Function::IndexOf, 2, 2),
    ("substring", Function::Substring, 2, 3),
    ("concat", Function::Concat, 2, 2),
    ("tolower", Function::ToLower, 1, 1),
    ("toupper", Function::ToUpper, 1, 1),
    ("trim", Function::Trim, 1, 1),
    ("length", Function::Length, 1, 1),
    ("year", Function::Year, 1, 1),
    ("month", Function::Month, 1, 1),
    ("day", Function::Day, 1, 1),
    ("hour", Function::Hour, 1, 1),
    ("minute", Function::Minute, 1, 1),
    ("second", Function::Second, 1, 1),
    ("date", Function::Date, 1, 1),
    ("now", Function::Now, 0, 0),
    ("round", Function::Round, 1, 2),
    ("floor", Function::Floor, 1, 1),
    ("ceiling", Function::Ceiling, 1, 1),
];

impl Parser<'_, '_> {
    pub(super) fn operand(&mut self) -> Result<Tree> {
        if self.scanner.eat("(") {
            return self.until_closing_bracket();
        }
        if let Some(constant) = literal::constant(self.scanner, self.max_nesting)? {
            return Ok(Tree { expression: Expression::Constant(constant), height: 0 });
        }
        match self.callee() {
            Some(name) => self.call(name),
            None if self.scanner.word().is_empty() && !self.scanner.rest().starts_with('"') => {
                Err(self.scanner.expected("a value or a property"))
            }
            None => self.path(),
        }
    }

    fn until_closing_bracket(&mut self) -> Result<Tree> {
        let inner = self.nested(|parser| parser.binary(0))?;
        if self.scanner.eat(")") {
            Ok(inner)
        } else {
            Err(self.scanner.expected(&format!("`)` or {OPERATOR}")))
        }
    }

    /// The next word, if a bracket follows it.
    fn callee(&mut self) -> Option<String> {
        let word = self.scanner.word();
        let is_called = self.scanner.rest()[word.len()..].trim_ascii_start().starts_with('(');
        if is_called && !word.is_empty() { Some(word.to_ascii_lowercase()) } else { None }
    }

    fn call(&mut self, name: String) -> Result<Tree> {
        let Some(&(_, function, fewest, most)) =
            FUNCTIONS.iter().find(|(known, ..)| *known == name)
        else {
            let error = self
                .scanner
                .error(Code::BadSyntax, &format!("there is no function `{}`", excerpt(&name)));
            return Err(error.suggest(&name, FUNCTIONS.map(|(known, ..)| known)));
        };
        self.scanner.take(name.len());
        self.scanner.expect("(")?;
        let mut arguments = Vec::new();
        let mut height = 0;
        while arguments.len() < most && (arguments.is_empty() || self.scanner.eat(",")) {
            let argument = self.nested(|parser| parser.binary(0))?;
            height = height.max(argument.height);
            arguments.push(argument.expression);
        }
        if arguments.len() < fewest {
            return Err(self
                .scanner
                .expected(&format!("a comma and another argument of `{name}`")));
        }
        self.scanner.expect(")")?;
        self.node(height, Expression::Call(function, arguments))
    }

    fn path(&mut self) -> Result<Tree> {
        let mut path = vec![self.scanner.identifier()?];
        while self.scanner.eat("/") {
            match self.callee().as_deref() {
                Some("any") => return self.quantified(path, Quantifier::Any),
                Some("all") => return self.quantified(path, Quantifier::All),
                _ => path.push(self.scanner.identifier()?),
            }
        }
        Ok(Tree { expression: Expression::Path(path), height: 0 })
    }

    fn quantified(&mut self, path: Path, quantifier: Quantifier) -> Result<Tree> {
        self.scanner.identifier()?;
        self.scanner.expect("(")?;
        if quantifier == Quantifier::Any && self.scanner.eat(")") {
            return self.node(0, Expression::Quantified(path, quantifier, None));
        }
        let no_variable = |parser: &Self| {
            parser.scanner.expected("a variable and a colon, as in any(x: x/id eq 1)")
        };
        let variable = self.scanner.identifier().map_err(|_| no_variable(self))?;
        self.scanner.expect(":").map_err(|_| no_variable(self))?;
        let Tree { expression, height } = self.until_closing_bracket()?;
        let lambda = Lambda { variable, condition: expression.into() };
        self.node(height, Expression::Quantified(path, quantifier, Some(lambda)))
    }
}
