//! Tests that run the command.

mod cases;
mod general;
mod solve;
mod support;
