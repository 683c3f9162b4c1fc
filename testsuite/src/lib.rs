//! Espalier's annotated programs, random testing and command-line tests.
