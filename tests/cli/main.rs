//! Tests that run the command.

mod cases;
mod general;
mod support;
