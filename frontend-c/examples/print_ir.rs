//! Prints the IR of a C program: `cargo run -p espalier-frontend-c --example print_ir FILE... [-FLAG...]`.
//!
//! `--checks` adds every kind of check, and any other flag goes to clang.

use std::process::ExitCode;

use espalier_budget::Budget;
use espalier_frontend_c::{Options, compile};
use espalier_ir::PropertyKind::{Bounds, Division, Null, Overflow};

fn main() -> ExitCode {
    let mut options = Options::default();
    for argument in std::env::args().skip(1) {
        match argument.as_str() {
            "--checks" => options.checks = vec![Overflow, Division, Bounds, Null],
            flag if flag.starts_with('-') => options.clang_args.push(argument),
            _ => options.files.push(argument.into()),
        }
    }
    match compile(&options, &Budget::default()) {
        Ok(compiled) => print!("{}", compiled.program),
        Err(error) => {
            eprintln!("{error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
