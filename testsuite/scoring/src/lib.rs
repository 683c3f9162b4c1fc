//! Holds an `espalier` binary's verdicts against labelled programs.
//!
//! It sees the verifier only through the command line, so it links no part of it.

mod annotation;
mod case;
mod parallel;
mod process;
mod programs;
mod run;
mod table;

pub use annotation::annotated;
pub use case::{Case, LABELLED_MODELS, Label, MODELS, Truth};
pub use parallel::{cores, map_in_parallel};
pub use process::{Cost, Finished, run_within};
pub use programs::{Findings, check_programs, describe, own_programs};
pub use run::{Outcome, Run, Runner, Scored};
pub use table::{listed, tabulated};
