//! Relational invariants for what locks and hand-overs protect.
