//! Lowers C to Espalier's control-flow graphs.
