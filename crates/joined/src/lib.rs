//! Thread-modular abstract interpretation with joined interferences.
