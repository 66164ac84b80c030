//! What operators work on: brackets, constants, aliases, calls, paths and lambdas.

use super::{OPERATOR, Parser, Tree, literal};
use crate::error::Result;
use crate::operation::{Expression, Lambda, Path, Quantifier};

impl Parser<'_, '_> {
    pub(super) fn operand(&mut self) -> Result<Tree> {
        if self.scanner.eat("(") {
            return self.until_closing_bracket();
        }
        if let Some(mut alias) = self.scanner.alias()? {
            let Self { max_nesting, nesting, .. } = *self;
            let tree = Parser { scanner: &mut alias, max_nesting, nesting, is_before_colon: false }
                .binary(0)?;
            return alias.expect_end(OPERATOR).map(|()| tree);
        }
        if self.is_before_colon
            && let Some(constant) = literal::numeric_before_colon(self.scanner)?
        {
            return Ok(Tree { expression: Expression::Constant(constant), height: 0 });
        }
        if let Some(constant) = literal::constant(self.scanner, self.max_nesting)? {
            return Ok(Tree { expression: Expression::Constant(constant), height: 0 });
        }
        match self.callee() {
            Some(name) => self.call(&name),
            None if self.scanner.word().is_empty() && !self.scanner.rest().starts_with('"') => {
                Err(self.scanner.expected("a value or a property"))
            }
            None => self.path(),
        }
    }

    /// An expression inside brackets.
    pub(super) fn enclosed(&mut self, is_before_colon: bool) -> Result<Tree> {
        let outer = std::mem::replace(&mut self.is_before_colon, is_before_colon);
        let tree = self.nested(|parser| parser.binary(0));
        self.is_before_colon = outer;
        tree
    }

    fn until_closing_bracket(&mut self) -> Result<Tree> {
        let inner = self.enclosed(false)?;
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
