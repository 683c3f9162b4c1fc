//! Datalog rules that refute impossible store-to-load flows.
