//! Tests that run the command.

mod adoption;
mod answers;
mod backtraces;
mod builds;
mod cache;
mod cases;
mod conditions;
mod configuration;
mod expressions;
mod formats;
mod general;
mod graph;
mod inputs;
mod inputs_database;
mod inputs_faults;
mod library;
mod manual;
mod pages;
mod released;
mod rules;
mod slices;
mod snapshots;
mod solve;
mod support;
mod values;
mod why;
