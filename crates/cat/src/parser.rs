//! Parses a file and those that it includes, by recursive descent.

use crate::Error;
use crate::lexer::{self, Token};
use crate::syntax::{Binary, Binding, Check, Expression, File, Test, Unary};

/// The infix operators, from the loosest to the tightest, as in herd.
const PRECEDENCE: [Binary; 5] =
    [Binary::Union, Binary::Sequence, Binary::Difference, Binary::Intersection, Binary::Product];

/// The words that cannot be names, besides the tests. Some belong to the rest of the language, so
/// that it is refused rather than misread.
const KEYWORDS: [&str; 8] = ["let", "include", "flag", "as", "rec", "and", "in", "with"];

type Library<'t> = dyn Fn(&str) -> Option<&'t str> + 't;

impl File {
    /// Parses `text`. `library` gives the text of each file that is included; one that is included
    /// again is skipped.
    pub fn parse<'t>(text: &'t str, library: &Library<'t>) -> Result<File, Error> {
        let mut file = File::default();
        read(None, text, library, &mut file, &mut Vec::new())?;
        Ok(file)
    }
}

fn read<'t>(
    name: Option<&'t str>,
    text: &'t str,
    library: &Library<'t>,
    file: &mut File,
    included: &mut Vec<&'t str>,
) -> Result<(), Error> {
    let tokens = lexer::tokens(text).map_err(|(line, message)| error(name, line, message))?;
    let has_title = matches!(tokens[0].0, Token::Text(_));
    let mut parser = Parser { name, tokens, position: usize::from(has_title), file };
    while parser.peek(0) != Token::End {
        if parser.eat(Token::Word("include")) {
            let Token::Text(other) = parser.peek(0) else { return parser.expected("a file name") };
            let Some(text) = library(other) else { return parser.expected("a file that exists") };
            parser.position += 1;
            if !included.contains(&other) {
                included.push(other);
                read(Some(other), text, library, parser.file, included)?;
            }
        } else if parser.eat(Token::Word("let")) {
            parser.binding()?;
        } else {
            parser.check()?;
        }
    }
    Ok(())
}

fn error(file: Option<&str>, line: usize, message: String) -> Error {
    Error::Syntax { file: file.map(str::to_owned), line, message }
}

fn is_name(word: &str) -> bool {
    !KEYWORDS.contains(&word) && Test::from_keyword(word).is_none()
}

struct Parser<'t, 'f> {
    name: Option<&'t str>,
    tokens: Vec<(Token<'t>, usize)>,
    position: usize,
    file: &'f mut File,
}

impl<'t> Parser<'t, '_> {
    fn peek(&self, ahead: usize) -> Token<'t> {
        self.tokens.get(self.position + ahead).map_or(Token::End, |&(token, _)| token)
    }

    fn eat(&mut self, token: Token) -> bool {
        let is_next = self.peek(0) == token;
        self.position += usize::from(is_next);
        is_next
    }

    fn expected<T>(&self, what: &str) -> Result<T, Error> {
        let (found, line) = self.tokens[self.position];
        Err(error(self.name, line, format!("expected {what}, found {found}")))
    }

    fn symbol(&mut self, symbol: &'static str) -> Result<(), Error> {
        if self.eat(Token::Symbol(symbol)) { Ok(()) } else { self.expected(&format!("`{symbol}`")) }
    }

    fn name(&mut self) -> Result<&'t str, Error> {
        match self.peek(0) {
            Token::Word(word) if is_name(word) => {
                self.position += 1;
                Ok(word)
            }
            _ => self.expected("a name"),
        }
    }

    fn binding(&mut self) -> Result<(), Error> {
        let name = self.name()?.to_owned();
        self.symbol("=")?;
        let definition = Some(self.expression(0)?);
        self.file.bindings.push(Binding { name, definition });
        Ok(())
    }

    fn check(&mut self) -> Result<(), Error> {
        let is_flag = self.eat(Token::Word("flag"));
        let is_negated = self.eat(Token::Symbol("~"));
        let test = match self.peek(0) {
            Token::Word(word) => Test::from_keyword(word),
            _ => None,
        };
        let Some(test) = test else { return self.expected("a statement") };
        self.position += 1;
        let operand = self.expression(0)?;
        let name = if self.eat(Token::Word("as")) { self.name()? } else { test.keyword() };
        self.file.checks.push(Check { name: name.to_owned(), is_flag, is_negated, test, operand });
        Ok(())
    }

    /// An expression with no operator looser than that at `level` of [`PRECEDENCE`].
    fn expression(&mut self, level: usize) -> Result<Expression, Error> {
        let Some(&operator) = PRECEDENCE.get(level) else { return self.unary() };
        let mut left = self.expression(level + 1)?;
        while self.eat(Token::Symbol(operator.symbol())) {
            left = Expression::Binary(operator, left.into(), self.expression(level + 1)?.into());
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expression, Error> {
        if self.eat(Token::Symbol("~")) {
            return Ok(Expression::Unary(Unary::Complement, self.unary()?.into()));
        }
        let mut operand = self.operand()?;
        loop {
            let operator = match self.peek(0) {
                Token::Symbol("^-1") => Unary::Inverse,
                Token::Symbol("?") => Unary::Optional,
                Token::Symbol("+") => Unary::Plus,
                // Before an operand, a star is a product.
                Token::Symbol("*") if !self.starts_operand(1) => Unary::Star,
                _ => return Ok(operand),
            };
            self.position += 1;
            operand = Expression::Unary(operator, operand.into());
        }
    }

    fn starts_operand(&self, ahead: usize) -> bool {
        match self.peek(ahead) {
            Token::Word(word) => is_name(word),
            Token::Symbol("~") => self.starts_operand(ahead + 1),
            token => matches!(token, Token::Symbol("(" | "[")),
        }
    }

    fn operand(&mut self) -> Result<Expression, Error> {
        if self.eat(Token::Symbol("(")) {
            let inner = self.expression(0)?;
            return self.symbol(")").map(|()| inner);
        }
        if self.eat(Token::Symbol("[")) {
            let set = self.expression(0)?;
            return self.symbol("]").map(|()| Expression::Unary(Unary::Identity, set.into()));
        }
        let name = self.name()?;
        Ok(Expression::Name(self.file.find(name).unwrap_or_else(|| {
            self.file.bindings.push(Binding { name: name.to_owned(), definition: None });
            self.file.bindings.len() - 1
        })))
    }
}
