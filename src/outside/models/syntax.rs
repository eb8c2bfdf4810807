//! The syntax tree of a model, which describes a library function's effects. Names are resolved. A
//! model writes `@name` for *library memory*: a generated global that holds the library's state.

use std::ops::RangeInclusive;

use super::SystemType;
use crate::program::{Mode, Timing, Touch, ids};

ids! { ModelId }

#[derive(Debug)]
pub(crate) struct Model {
    /// The number of named parameters. Any further arguments are matched by `...`.
    pub parameters: usize,
    pub statements: Vec<Statement>,
    /// The names of the library memory where this model, or a model it `use`s, may store pointers.
    pub fills: Vec<String>,
    /// The model's size in tokens, counting the models that it uses.
    pub weight: usize,
    /// How deeply the model's `use` statements nest.
    pub depth: usize,
    pub file: usize,
    pub line: usize,
}

#[derive(Debug)]
pub(crate) enum Statement {
    Touch(Touch, Region),
    /// `set p[size]`: overwrites `size` bytes at `p` unless `p` is null, as for an optional output.
    Set(Region),
    /// `let`: defines a variable with this value. Variables are numbered in order of definition.
    Let(Expression),
    Result(Expression),
    Store {
        value: Expression,
        address: Expression,
    },
    Copy {
        from: Region,
        to: Expression,
        mode: Mode,
    },
    Fill {
        region: Region,
        byte: Expression,
    },
    Escape(Expression),
    Evaluate(Expression),
    AtExit(Callback),
    Print {
        format: Expression,
        arguments: Expression,
    },
    Scan {
        format: Expression,
        arguments: Expression,
    },
    Use {
        model: ModelId,
        arguments: Vec<Expression>,
    },
    /// Runs the callback asynchronously on an existing thread, as a signal handler runs.
    Interrupt(Callback),
    When(Condition, Vec<Statement>),
    /// The function may also do anything that a function with neither body nor model may do.
    Unknown,
    MayThrow,
    MayLongJump,
    MayExit,
    Exit,
    Stop,
}

/// The condition of a `when` statement. It is evaluated statically, at each modelled call site.
#[derive(Debug)]
pub(crate) enum Condition {
    /// Holds if the expression is a compile-time constant in this range.
    Within(Expression, RangeInclusive<i64>),
    /// Holds if the program uses any model that may store a pointer in the library memory `@name`.
    Filled(String),
}

#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub address: Expression,
    pub size: Option<Expression>,
}

#[derive(Clone, Debug)]
pub(crate) struct Callback {
    pub callee: Expression,
    pub arguments: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub(crate) enum Expression {
    Variable(usize),
    /// `...`: the call's arguments beyond the model's named parameters.
    Rest,
    Result,
    Number(i64),
    /// The size of a pointer.
    Word,
    /// `@name`: the address of the library memory of this name.
    Memory(String),
    /// `*@name`: the pointer stored at the start of the library memory of this name.
    Content(String),
    /// `own(symbol)`: the address of the function `symbol`, if the analysed program exports it.
    Own(String),
    Escaped,
    SetJump,
    Either(Vec<Expression>),
    Load(Box<Expression>),
    /// The size of an opaque C library type, such as `pthread_mutex_t`.
    SizeOf(&'static SystemType),
    /// `inside(p[size], element_size)`: the address of any element of the array at `p`.
    Inside {
        array: Box<Region>,
        element_size: Box<Expression>,
    },
    Anywhere(Box<Expression>),
    Sum(Box<[Expression; 2]>),
    Product(Box<[Expression; 2]>),
    Allocate {
        size: Option<Box<Expression>>,
        is_initialized: bool,
    },
    Call(Timing, Box<Callback>),
}
