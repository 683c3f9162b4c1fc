//! A verifier for multithreaded C under weak memory models.
