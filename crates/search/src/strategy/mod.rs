//! Ways to drive the machine through a program's runs.

mod exhaust;
mod sample;

pub(crate) use exhaust::{End, Plan, exhaust};
pub(crate) use sample::sample;
