//! Text to terms in postfix order.

use std::ops::Range;

use tvp::Relation;
use tvp_symbolic::shared::Operation;

use crate::{Error, ErrorKind};

const MAX_DEPTH: usize = 200;

#[derive(Clone)]
pub(crate) enum Term<'a> {
    Number(f64),
    /// Perhaps with a member in square brackets.
    Name {
        name: &'a str,
        member: Option<&'a str>,
        span: Range<usize>,
    },
    Call(Call<'a>),
    Apply(Operation),
    /// Takes two operands, and leaves their comparison and then the second, for the next one in a chain.
    Compare(Operation),
}

#[derive(Clone)]
pub(crate) struct Call<'a> {
    pub name: &'a str,
    pub span: Range<usize>,
    /// For each argument, its length if it is a list.
    pub lists: Vec<Option<usize>>,
}

/// `has_not` is false in a file that has a name `not`. `span` is where the text stands in the file; if it is empty, errors point at its start.
pub(crate) fn parse<'a>(text: &'a str, span: &Range<usize>, has_not: bool) -> Result<Vec<Term<'a>>, Error> {
    let mut parser = Parser { text, span: span.clone(), position: 0, depth: 0, terms: Vec::new(), has_not };
    parser.expression()?;
    parser.end().map(|()| parser.terms)
}

/// A chain such as `a <= b <= c`: the terms of each side, and the relations between them.
pub(crate) fn parse_comparisons<'a>(
    text: &'a str,
    span: &Range<usize>,
    has_not: bool,
) -> Result<(Vec<Vec<Term<'a>>>, Vec<Relation>), Error> {
    const RELATIONS: [(&str, Relation); 3] =
        [("<=", Relation::AtMost), (">=", Relation::AtLeast), ("==", Relation::Equal)];
    let mut parser = Parser { text, span: span.clone(), position: 0, depth: 0, terms: Vec::new(), has_not };
    let (mut sides, mut relations) = (Vec::new(), Vec::new());
    loop {
        parser.sum()?;
        sides.push(std::mem::take(&mut parser.terms));
        match RELATIONS.into_iter().find(|relation| parser.eat(relation.0)) {
            Some((_, relation)) => relations.push(relation),
            None => break,
        }
    }
    let (rest, expected) = (parser.rest(), "expected a comparison with `<=`, `>=` or `==`");
    if rest.starts_with('!') {
        return Err(parser.error(expected).with_help("to rule out one value, write `(a != b) == 1`"));
    }
    if rest.starts_with(['<', '>']) {
        return Err(parser.error(expected).with_help("a strict bound has no best control"));
    }
    if rest.starts_with("and ") || rest.starts_with("or ") {
        return Err(parser
            .error(expected)
            .with_help("write two constraints for `and`, and `min` or `max` for `or`"));
    }
    parser.end()?;
    if relations.is_empty() { Err(Error::invalid(expected).at(span)) } else { Ok((sides, relations)) }
}

struct Parser<'a> {
    text: &'a str,
    span: Range<usize>,
    position: usize,
    depth: usize,
    terms: Vec<Term<'a>>,
    has_not: bool,
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.position..].trim_start();
        self.position = self.text.len() - rest.len();
        rest
    }

    fn place(&self, length: usize) -> Range<usize> {
        let start = self.span.start + self.position;
        if self.span.is_empty() { self.span.clone() } else { start..start + length }
    }

    fn error(&mut self, message: &str) -> Error {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        Error::new(ErrorKind::Syntax, message).at(&self.place(length))
    }

    fn eat(&mut self, token: &str) -> bool {
        let runs_on = |rest: &str| token.starts_with(is_in_name) && rest.starts_with(is_in_name);
        let found = self.rest().strip_prefix(token).is_some_and(|rest| !runs_on(rest));
        self.position += if found { token.len() } else { 0 };
        found
    }

    fn operator(&mut self, operators: &[(&str, Operation)]) -> Option<Operation> {
        operators.iter().find(|operator| self.eat(operator.0)).map(|operator| operator.1)
    }

    fn left_to_right(
        &mut self,
        operators: &[(&str, Operation)],
        operand: fn(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        operand(self)?;
        while let Some(operation) = self.operator(operators) {
            operand(self)?;
            self.terms.push(Term::Apply(operation));
        }
        Ok(())
    }

    fn expression(&mut self) -> Result<(), Error> {
        self.left_to_right(&[("or", Operation::Or)], |parser| {
            parser.left_to_right(&[("and", Operation::And)], Self::negation)
        })
    }

    /// As in Python, `not a < b` is about the whole comparison.
    fn negation(&mut self) -> Result<(), Error> {
        let mut count = 0;
        while self.has_not && self.eat("not") {
            count += 1;
        }
        self.comparisons()?;
        self.terms.extend((0..count).flat_map(|_| [Term::Number(0.0), Term::Apply(Operation::Equal)]));
        Ok(())
    }

    /// `a < b <= c` means that both hold.
    fn comparisons(&mut self) -> Result<(), Error> {
        use Operation::*;
        let operators =
            [("<=", AtMost), (">=", AtLeast), ("==", Equal), ("!=", Unequal), ("<", Less), (">", Greater)];
        self.sum()?;
        let (mut next, mut links) = (self.operator(&operators), 0);
        while let Some(operation) = next {
            self.sum()?;
            next = self.operator(&operators);
            self.terms.push(if next.is_some() { Term::Compare(operation) } else { Term::Apply(operation) });
            links += usize::from(next.is_some());
        }
        self.terms.extend(std::iter::repeat_n(Term::Apply(And), links));
        Ok(())
    }

    fn sum(&mut self) -> Result<(), Error> {
        use Operation::*;
        self.left_to_right(&[("+", Add), ("-", Subtract), ("−", Subtract)], |parser| {
            parser.left_to_right(&[("*", Multiply), ("/", Divide)], Self::signed)
        })
    }

    fn signed(&mut self) -> Result<(), Error> {
        self.depth += 1;
        Error::check_count("levels in an expression", self.depth, MAX_DEPTH)
            .map_err(|error| error.at(&self.place(0)))?;
        if self.eat("-") || self.eat("−") {
            self.signed()?;
            self.terms.push(Term::Apply(Operation::Negate));
        } else if self.eat("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.eat("^") || self.eat("**") {
                self.signed()?;
                self.terms.push(Term::Apply(Operation::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        match self.rest().chars().next() {
            None => Ok(()),
            Some('=') => Err(self.error("expected an operator").with_help("a comparison is written `==`")),
            Some(',') => Err(self.error("unexpected comma").with_help("numbers have a decimal point")),
            Some(')') => Err(self.error("this bracket closes nothing")),
            Some(_) => Err(self.error("expected an operator").with_help("a product needs `*`")),
        }
    }

    fn close(&mut self) -> Result<(), Error> {
        if self.eat(")") { Ok(()) } else { Err(self.error("expected an operator or `)`")) }
    }

    fn atom(&mut self) -> Result<(), Error> {
        let rest = self.rest();
        if self.eat("(") {
            return self.expression().and_then(|()| self.close());
        }
        if rest.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return self.number(rest);
        }
        let word = |from: usize| {
            rest[from..].find(|character| !is_in_name(character)).map_or(rest.len(), |end| from + end)
        };
        // A family's name may stand before that of its parameter, as in `unit.most`.
        let has_a_family = rest[word(0)..].strip_prefix('.').is_some_and(|after| {
            after.starts_with(|first: char| is_in_name(first) && !first.is_ascii_digit())
        });
        let name = &rest[..if has_a_family { word(word(0) + 1) } else { word(0) }];
        if name.is_empty() {
            return Err(self.error("expected a number, a name or `(`"));
        }
        let place = self.place(name.len());
        self.position += name.len();
        if self.has_not && name == "not" {
            // Inside a sum or on one side of a constraint, it reaches as far as a function does.
            self.signed()?;
            self.terms.extend([Term::Number(0.0), Term::Apply(Operation::Equal)]);
        } else if self.eat("(") {
            self.call(name, place)?;
        } else {
            let member = self.eat("[").then(|| self.member()).transpose()?;
            self.terms.push(Term::Name { name, member, span: place });
        }
        Ok(())
    }

    /// Any text up to the closing bracket, or else one in quotes.
    fn member(&mut self) -> Result<&'a str, Error> {
        let quote = ["'", "\""].into_iter().find(|quote| self.eat(quote));
        let rest = &self.text[self.position..];
        let Some(length) = rest.find(quote.unwrap_or("]")) else {
            return Err(self.error("this member's name is not closed"));
        };
        self.position += length + quote.map_or(0, str::len);
        if !self.eat("]") {
            return Err(self.error("expected `]`"));
        }
        Ok(if quote.is_some() { &rest[..length] } else { rest[..length].trim() })
    }

    fn number(&mut self, rest: &str) -> Result<(), Error> {
        let digits = |from: usize| {
            from + rest[from..].bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count()
        };
        let mut length = digits(0);
        if rest[length..].starts_with(['e', 'E']) {
            let exponent = length + 1 + usize::from(rest[length + 1..].starts_with(['+', '-']));
            length = if digits(exponent) > exponent { digits(exponent) } else { length };
        }
        let number = rest[..length].parse().ok().filter(|number: &f64| number.is_finite());
        let number = number.ok_or_else(|| {
            Error::new(ErrorKind::Syntax, "this is not a finite number").at(&self.place(length))
        })?;
        self.terms.push(Term::Number(number));
        self.position += length;
        Ok(())
    }

    fn call(&mut self, name: &'a str, span: Range<usize>) -> Result<(), Error> {
        let mut lists = Vec::new();
        while lists.is_empty() || self.eat(",") {
            lists.push(if self.eat("[") { Some(self.list()?) } else { self.expression().map(|()| None)? });
        }
        self.close()?;
        self.terms.push(Term::Call(Call { name, span, lists }));
        Ok(())
    }

    /// Returns its length.
    fn list(&mut self) -> Result<usize, Error> {
        let mut length = 0;
        while length == 0 || self.eat(",") {
            self.expression()?;
            length += 1;
        }
        if self.eat("]") { Ok(length) } else { Err(self.error("expected an operator, `,` or `]`")) }
    }
}
