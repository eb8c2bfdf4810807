//! The syntax tree of a model, with its names resolved.

use std::ops::RangeInclusive;

use super::SystemType;
use crate::program::{Mode, Timing, Touch, ids};

ids! { ModelId }

#[derive(Debug)]
pub(crate) struct Model {
    /// How many leading arguments the model names.
    pub parameters: usize,
    pub statements: Vec<Statement>,
    /// The names of the library's memory in which this model, or one that it uses, may store a
    /// pointer.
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
    /// Overwrites the region unless its address is null.
    Set(Region),
    /// `let`: binds the next free variable number to this value.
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
    /// Like a spawned call, but on a thread that may have run before.
    Interrupt(Callback),
    When(Condition, Vec<Statement>),
    /// Runs unknown code.
    Unknown,
    MayThrow,
    MayLongJump,
    MayExit,
    Exit,
    Stop,
}

/// The condition of a `when` statement, which is decided during linking.
#[derive(Debug)]
pub(crate) enum Condition {
    /// The value is a constant in this range.
    Within(Expression, RangeInclusive<i64>),
    /// The program calls a function whose model fills the library's memory of this name.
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
    /// The arguments after the named ones.
    Rest,
    Result,
    Number(i64),
    /// The size of a pointer.
    Word,
    /// The address of the library's memory of this name.
    Memory(String),
    /// The pointer that is stored at the start of the library's memory of this name.
    Content(String),
    /// The function with this symbol, if the input has its body.
    Own(String),
    Escaped,
    SetJump,
    Either(Vec<Expression>),
    Load(Box<Expression>),
    /// The size of the system's type of this name.
    SizeOf(&'static SystemType),
    /// Any element of the array that the region's address points into, or that the region is.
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
