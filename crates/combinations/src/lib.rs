//! Proofs by choosing a store for each load that matters.
