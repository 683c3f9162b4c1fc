//! Bindings to the Apron library, loaded at run time.
