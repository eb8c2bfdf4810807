//! Tests that run the command.

mod general;
mod support;
