//! Tests that run the command.

mod cases;
mod general;
mod inputs;
mod inputs_database;
mod inputs_faults;
mod solve;
mod support;
