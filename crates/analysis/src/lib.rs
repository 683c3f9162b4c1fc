//! The static analysis: runs each step on what is still unproved.
