//! Accepts or rejects a claimed execution.
