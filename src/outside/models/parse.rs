//! A recursive-descent parser for model files, in which each *entry* describes the effects of
//! library functions (a *model*). `docs/models.md` describes the format.

use index_vec::IndexVec;

use super::name_patterns::alternatives;
use super::scanner::{Parsed, Scanner};
use super::syntax::*;
use super::{
    BUILT_IN, Layer, Models, NameTable, TextModels, TextStatement, libc_type_sizes,
    taint_statements,
};
use crate::program::{Mode, Timing, Touch};
use crate::text::{SyntaxError, did_you_mean};

const MAX_NESTING: usize = 32;
/// The most tokens in a model, counting the models it `use`s. Bounds the code emitted per call.
const MAX_TOKENS: usize = 5000;

const STATEMENTS: &[&str] = &[
    "read",
    "write",
    "update",
    "overwrite",
    "set",
    "let",
    "result",
    "store",
    "copy",
    "memcpy",
    "memset",
    "escape",
    "call",
    "spawn",
    "interrupt",
    "atexit",
    "when",
    "print",
    "scan",
    "use",
    "unknown",
    "throw",
    "longjmp",
    "exit",
    "stop",
    "may",
    "nothing",
];
const VALUES: &[&str] = &[
    "result", "word", "escaped", "setjmp", "inside", "anywhere", "new", "filled", "call", "spawn",
];

impl Models {
    pub(in crate::outside) fn built_in() -> Self {
        let layers = vec![Layer::default()];
        let text = TextModels { entries: Vec::new(), layers: vec![NameTable::default()] };
        let mut models = Self { models: IndexVec::new(), files: Vec::new(), layers, text };
        for (name, text) in BUILT_IN {
            parse(&mut models, name, text).unwrap_or_else(|error| panic!("{error}"));
        }
        models
    }

    pub(in crate::outside) fn add(&mut self, origin: &str, text: &str) -> Result<(), SyntaxError> {
        self.layers.push(Layer::default());
        self.text.layers.push(NameTable::default());
        parse(self, origin, text)
    }
}

/// Parses one file into the last of `models.layers`, whose models override the earlier layers'.
fn parse(models: &mut Models, origin: &str, text: &str) -> Parsed<()> {
    models.files.push(origin.to_owned());
    let mut parser = Parser {
        input: Scanner::new(origin, text),
        models,
        variables: Vec::new(),
        statements: Vec::new(),
        parameters: 0,
        text: Vec::new(),
        has_effects: false,
        fills: Vec::new(),
        has_result: false,
        used_weight: 0,
        used_depth: 0,
        nesting: 0,
    };
    parser.input.continues();
    while !parser.input.is_finished() {
        parser.entry()?;
    }
    Ok(())
}

struct Parser<'t, 'm> {
    input: Scanner<'t>,
    models: &'m mut Models,
    variables: Vec<&'t str>,
    statements: Vec<Statement>,
    /// How many of the first entries of `variables` are parameters; the rest come from `let`.
    parameters: usize,
    text: Vec<TextStatement>,
    /// The entry has a statement about memory or control flow, not only taint statements.
    has_effects: bool,
    fills: Vec<String>,
    has_result: bool,
    used_weight: usize,
    used_depth: usize,
    nesting: usize,
}

impl<'t> Parser<'t, '_> {
    fn entry(&mut self) -> Parsed<()> {
        let (start, line) = (self.input.offset, self.input.line);
        if self.input.eat_word("global") {
            let names = self.names()?;
            if self.input.continues() {
                return Err(self.input.error("expected the name of a global"));
            }
            return enter(&self.input, &mut self.models.last_layer().globals, names, ());
        }
        // `allocator` is a keyword, unless a `:` shows that a function of that name is modelled.
        let is_declaration = |rest: &str| {
            rest.starts_with([' ', '\t'])
                && !rest.lines().next().unwrap_or_default().replace("::", "").contains(':')
        };
        if self.input.rest().strip_prefix("allocator").is_some_and(is_declaration)
            && self.input.eat_word("allocator")
        {
            let names = self.names()?;
            if self.input.continues() {
                return Err(self.input.error("expected the name of an allocator"));
            }
            return enter(&self.input, &mut self.models.last_layer().allocators, names, ());
        }
        let is_helper = self.input.eat_word("define");
        let names = self.names()?;
        self.parameters()?;
        let parameters = self.variables.len();
        let first_token = self.input.tokens;
        (self.has_result, self.used_weight, self.used_depth) = (false, 0, 0);
        (self.parameters, self.has_effects) = (parameters, false);
        self.body()?;
        if !self.text.is_empty() {
            if is_helper {
                let message =
                    "statements about text stand in a function's own entry, not in `define`";
                return Err(self.input.error_at(start, message));
            }
            let known = &mut self.models.text;
            known.entries.push((parameters, std::mem::take(&mut self.text)));
            let layer = known.layers.last_mut().expect("the built-in layer is always there");
            enter(&self.input, layer, names.clone(), known.entries.len() - 1)?;
            if !self.has_effects {
                return Ok(());
            }
        }
        let weight = self.input.tokens - first_token + self.used_weight;
        if weight > MAX_TOKENS || self.used_depth > MAX_NESTING {
            return Err(self.input.error_at(start, "this model, with those it uses, is too large"));
        }
        self.fills.sort_unstable();
        self.fills.dedup();
        let id = self.models.models.push(Model {
            parameters,
            statements: std::mem::take(&mut self.statements),
            fills: std::mem::take(&mut self.fills),
            weight,
            depth: self.used_depth + 1,
            file: self.models.files.len() - 1,
            line,
        });
        let layer = self.models.last_layer();
        let table = if is_helper { &mut layer.helpers } else { &mut layer.functions };
        enter(&self.input, table, names, id)
    }

    fn names(&mut self) -> Parsed<Vec<(usize, &'t str)>> {
        let mut names = vec![(self.input.offset, self.input.name()?)];
        while self.input.continues() && !self.input.is_at("(") && !self.input.is_at(":") {
            names.push((self.input.offset, self.input.name()?));
        }
        Ok(names)
    }

    fn parameters(&mut self) -> Parsed<()> {
        self.variables.clear();
        if self.input.eat("(") {
            while !self.input.is_at(")") && !self.input.eat("...") {
                let name = self.new_variable()?;
                self.variables.push(name);
                if !self.input.eat(",") {
                    break;
                }
            }
            self.input.expect(")")?;
        }
        self.input.expect(":")
    }

    fn new_variable(&mut self) -> Parsed<&'t str> {
        let start = self.input.offset;
        let name = self.input.word("a name")?;
        let is_taken = VALUES.contains(&name) || name != "_" && self.variables.contains(&name);
        if is_taken || name.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(self.input.error_at(start, format!("`{name}` has a meaning already")));
        }
        if self.variables.len() == MAX_TOKENS {
            return Err(self.input.error_at(start, "too many names in one model"));
        }
        Ok(name)
    }

    fn body(&mut self) -> Parsed<()> {
        let start = self.input.offset;
        if !self.input.continues() {
            let message = "expected a statement; write `nothing` for a function without effects";
            return Err(self.input.error_at(start, message));
        }
        while self.input.continues() {
            match taint_statements::VERBS.into_iter().find(|verb| self.input.eat_word(verb)) {
                Some(verb) => {
                    let parameters = &self.variables[..self.parameters];
                    self.text.extend(taint_statements::parse(&mut self.input, verb, parameters)?);
                }
                None => {
                    self.has_effects = true;
                    self.statement()?;
                }
            }
            if !(self.input.eat(";") || self.input.is_at("\n") || self.input.is_finished()) {
                return Err(self.input.error("expected `;` or the end of the line"));
            }
        }
        Ok(())
    }

    fn statement(&mut self) -> Parsed<()> {
        let start = self.input.offset;
        let statement = match self.input.word("a statement")? {
            "nothing" => return Ok(()),
            "read" => return self.touches(&[Touch::Read]),
            "write" => return self.touches(&[Touch::MayWrite]),
            "update" => return self.touches(&[Touch::Read, Touch::MayWrite]),
            "overwrite" => return self.touches(&[Touch::Overwrite]),
            "set" => match self.region()? {
                region if region.size.is_some() => Statement::Set(region),
                _ => return Err(self.input.error("`set` needs a size, as in `end[word]`")),
            },
            "let" => {
                let name = self.new_variable()?;
                self.input.expect("=")?;
                let value = self.expression()?;
                self.variables.push(name);
                Statement::Let(value)
            }
            "result" => {
                self.input.expect("=")?;
                Statement::Result(self.expression()?)
            }
            "store" => Statement::Store { value: self.expression()?, address: self.after("in")? },
            verb @ ("copy" | "memcpy") => {
                let mode = if verb == "copy" { Mode::Silent } else { Mode::Plain };
                Statement::Copy { from: self.region()?, to: self.after("to")?, mode }
            }
            "memset" => Statement::Fill { region: self.region()?, byte: self.after("to")? },
            "escape" => Statement::Escape(self.expression()?),
            verb @ ("call" | "spawn") => Statement::Evaluate(self.call(verb)?),
            "interrupt" => Statement::Interrupt(self.callback()?),
            "when" => self.conditional()?,
            "atexit" => Statement::AtExit(self.callback()?),
            verb @ ("print" | "scan") => {
                let (format, arguments) = (self.expression()?, self.after("with")?);
                let region = Region { address: format.clone(), size: None };
                self.statements.push(Statement::Touch(Touch::Read, region));
                if verb == "print" {
                    Statement::Print { format, arguments }
                } else {
                    Statement::Scan { format, arguments }
                }
            }
            "use" => self.use_of_model()?,
            "unknown" => Statement::Unknown,
            "may" if self.input.eat_word("throw") => Statement::MayThrow,
            "may" if self.input.eat_word("longjmp") => Statement::MayLongJump,
            "may" if self.input.eat_word("exit") => Statement::MayExit,
            "may" => return Err(self.input.error("expected `throw`, `longjmp` or `exit`")),
            verb @ ("throw" | "longjmp") => {
                let leave =
                    if verb == "throw" { Statement::MayThrow } else { Statement::MayLongJump };
                self.statements.push(leave);
                Statement::Stop
            }
            "exit" => Statement::Exit,
            "stop" => Statement::Stop,
            "return" => return Err(self.input.error_at(start, "write `result = ...` to return")),
            other => {
                if taint_statements::VERBS.contains(&other) {
                    return Err(self.input.error_at(start, "this statement cannot follow `when`"));
                }
                let hint =
                    did_you_mean(other, STATEMENTS.iter().copied().chain(taint_statements::VERBS));
                return Err(self
                    .input
                    .error_at(start, format!("unknown statement `{other}`{hint}")));
            }
        };
        if self.models.sets_result(&statement) && std::mem::replace(&mut self.has_result, true) {
            let message = "the result is set already; write `a | b` for either of two";
            return Err(self.input.error_at(start, message));
        }
        self.statements.push(statement);
        Ok(())
    }

    fn conditional(&mut self) -> Parsed<Statement> {
        let condition = if self.input.eat("@") {
            Condition::Filled(self.memory_name()?)
        } else {
            let value = self.expression()?;
            self.input.expect_word("in")?;
            let low = self.number()?;
            let high = if self.input.eat("..") { self.number()? } else { low };
            Condition::Within(value, low..=high)
        };
        if ["let", "when"].iter().any(|word| self.input.is_at(word)) {
            return Err(self.input.error("this statement cannot follow `when`"));
        }
        let first = self.statements.len();
        self.statement()?;
        Ok(Statement::When(condition, self.statements.split_off(first)))
    }

    fn number(&mut self) -> Parsed<i64> {
        let start = self.input.offset;
        let number = self.input.word("a number")?.parse();
        number.map_err(|_| self.input.error_at(start, "expected a number"))
    }

    fn memory_name(&mut self) -> Parsed<String> {
        Ok(self.input.word("a name for the library's memory")?.to_owned())
    }

    fn touches(&mut self, effects: &[Touch]) -> Parsed<()> {
        loop {
            let region = self.region()?;
            if effects == [Touch::Overwrite] && region.size.is_none() {
                return Err(self.input.error("`overwrite` needs a size, as in `buffer[16]`"));
            }
            let touches = effects.iter().map(|&effect| Statement::Touch(effect, region.clone()));
            self.statements.extend(touches);
            if !self.input.eat(",") {
                return Ok(());
            }
        }
    }

    fn use_of_model(&mut self) -> Parsed<Statement> {
        let start = self.input.offset;
        let name = self.input.word("the name of a model")?;
        let Some(model) = self.models.named(name) else {
            let hint = did_you_mean(name, self.models.names());
            return Err(self.input.error_at(start, format!("no earlier model `{name}`{hint}")));
        };
        let arguments = if self.input.is_at("(") { self.arguments()? } else { Vec::new() };
        let &Model { parameters, weight, depth, .. } = self.models.get(model);
        if arguments.len() < parameters && !matches!(arguments.last(), Some(Expression::Rest)) {
            return Err(self
                .input
                .error_at(start, format!("`{name}` has {parameters} parameters")));
        }
        self.fills.extend_from_slice(&self.models.get(model).fills);
        self.used_weight += weight;
        self.used_depth = self.used_depth.max(depth);
        Ok(Statement::Use { model, arguments })
    }

    fn after(&mut self, word: &str) -> Parsed<Expression> {
        self.input.expect_word(word)?;
        self.expression()
    }

    fn region(&mut self) -> Parsed<Region> {
        let address = self.expression()?;
        let size = if self.input.eat("[") { Some(self.enclosed("]")?) } else { None };
        Ok(Region { address, size })
    }

    fn call(&mut self, verb: &str) -> Parsed<Expression> {
        let timing = match verb {
            "spawn" => Timing::Detached,
            _ if self.input.eat_word("once") => Timing::Once,
            _ => Timing::Repeated,
        };
        Ok(Expression::Call(timing, Box::new(self.callback()?)))
    }

    fn callback(&mut self) -> Parsed<Callback> {
        Ok(Callback { callee: self.operand()?, arguments: self.arguments()? })
    }

    fn arguments(&mut self) -> Parsed<Vec<Expression>> {
        self.input.expect("(")?;
        let mut arguments = Vec::new();
        while !self.input.is_at(")") {
            arguments.push(self.expression()?);
            if !self.input.eat(",") {
                break;
            }
        }
        self.input.expect(")")?;
        Ok(arguments)
    }

    fn enclosed(&mut self, close: &str) -> Parsed<Expression> {
        let inner = self.expression()?;
        self.input.expect(close)?;
        Ok(inner)
    }

    fn expression(&mut self) -> Parsed<Expression> {
        let first = self.sum()?;
        if !self.input.is_at("|") {
            return Ok(first);
        }
        let mut choices = vec![first];
        while self.input.eat("|") {
            choices.push(self.sum()?);
        }
        Ok(Expression::Either(choices))
    }

    fn sum(&mut self) -> Parsed<Expression> {
        self.chain("+", Expression::Sum, |it| it.chain("*", Expression::Product, Self::operand))
    }

    fn chain(
        &mut self,
        sign: &str,
        combine: fn(Box<[Expression; 2]>) -> Expression,
        part: fn(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Expression> {
        let outer = self.nesting;
        let mut left = part(self)?;
        while self.input.eat(sign) {
            self.nesting += 1;
            left = combine(Box::new([left, part(self)?]));
        }
        self.nesting = outer;
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Expression> {
        if self.nesting >= MAX_NESTING {
            return Err(self.input.error(format!("nested more than {MAX_NESTING} deep")));
        }
        self.nesting += 1;
        let operand = if self.input.eat("*") {
            match self.input.eat("@") {
                true => Expression::Content(self.memory_name()?),
                false => Expression::Load(Box::new(self.operand()?)),
            }
        } else if self.input.eat("(") {
            self.enclosed(")")?
        } else if self.input.eat("...") {
            Expression::Rest
        } else if self.input.eat("@") {
            let name = self.memory_name()?;
            self.fills.push(name.clone());
            Expression::Memory(name)
        } else {
            self.named_operand()?
        };
        self.nesting -= 1;
        Ok(operand)
    }

    fn system_type(&mut self) -> Parsed<Expression> {
        self.input.expect("(")?;
        let start = self.input.offset;
        let name = self.input.word("the name of a type")?;
        let Some(ty) = libc_type_sizes::ALL.iter().find(|ty| ty.name == name) else {
            let hint = did_you_mean(name, libc_type_sizes::ALL.iter().map(|ty| ty.name));
            return Err(self.input.error_at(start, format!("unknown type `{name}`{hint}")));
        };
        self.input.expect(")")?;
        Ok(Expression::SizeOf(ty))
    }

    fn named_operand(&mut self) -> Parsed<Expression> {
        let start = self.input.offset;
        Ok(match self.input.word("a value")? {
            "result" => Expression::Result,
            "word" => Expression::Word,
            "escaped" => Expression::Escaped,
            "setjmp" => Expression::SetJump,
            verb @ ("call" | "spawn") => self.call(verb)?,
            "inside" => {
                self.input.expect("(")?;
                let array = Box::new(self.region()?);
                let size = if self.input.eat(",") { self.sum()? } else { Expression::Number(1) };
                self.input.expect(")")?;
                Expression::Inside { array, element_size: Box::new(size) }
            }
            // `sizeof` and `own` are not reserved: a variable of the same name hides them.
            "sizeof" if !self.variables.contains(&"sizeof") => self.system_type()?,
            "own" if !self.variables.contains(&"own") => {
                self.input.expect("(")?;
                let symbol = self.input.word("a function's symbol")?.to_owned();
                self.input.expect(")")?;
                Expression::Own(symbol)
            }
            "anywhere" => {
                self.input.expect("(")?;
                Expression::Anywhere(Box::new(self.enclosed(")")?))
            }
            name @ ("new" | "filled") => {
                let size = if self.input.eat("(") { Some(self.enclosed(")")?) } else { None };
                Expression::Allocate { size: size.map(Box::new), is_initialized: name == "filled" }
            }
            name => match (self.variables.iter().position(|&it| it == name), name.parse()) {
                (Some(index), _) if name != "_" => Expression::Variable(index),
                (_, Ok(number)) => Expression::Number(number),
                _ => {
                    let known =
                        self.variables.iter().chain(VALUES).copied().filter(|&it| it != "_");
                    let message = format!("unknown name `{name}`{}", did_you_mean(name, known));
                    return Err(self.input.error_at(start, message));
                }
            },
        })
    }
}

fn enter<T: Copy>(
    input: &Scanner,
    table: &mut NameTable<T>,
    patterns: Vec<(usize, &str)>,
    value: T,
) -> Parsed<()> {
    for (offset, pattern) in patterns {
        for name in alternatives(pattern).map_err(|message| input.error_at(offset, message))? {
            let repeated = |name| input.error_at(offset, format!("`{name}` is described twice"));
            table.insert(name, value).map_err(repeated)?;
        }
    }
    Ok(())
}
