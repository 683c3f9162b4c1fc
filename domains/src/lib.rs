//! Abstract domains for machine integers and pointers.

espalier_ir::index_type!(/** Names a set of objects that pointers can point into. */ pub RegionId);

/// A set of machine integers and pointers.
#[derive(Clone, Debug)]
pub struct Value;
