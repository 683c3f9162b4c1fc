//! The names of the models, and sets of them.

use std::fmt;
use std::ops::{BitOr, BitOrAssign};

/// A memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "the names are the models'")]
pub enum Model {
    Sc,
    Tso,
    Pso,
    Rmo,
    Armv8,
}

impl Model {
    /// Every model.
    pub const ALL: [Model; 5] = [Model::Sc, Model::Tso, Model::Pso, Model::Rmo, Model::Armv8];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        ["sc", "tso", "pso", "rmo", "armv8"][self as usize]
    }
}

/// A set of models. It prints as their names, or as `all`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Models(u8);

impl Models {
    /// No model.
    pub const NONE: Models = Models(0);
    /// Every model.
    pub const ALL: Models = Models(31);

    /// The models that pass `test`.
    pub fn that(mut test: impl FnMut(Model) -> bool) -> Models {
        Models(Model::ALL.into_iter().map(|model| u8::from(test(model)) << model as u8).sum())
    }

    /// Whether `model` is one of them.
    pub fn contains(self, model: Model) -> bool {
        self.0 >> model as u8 & 1 == 1
    }

    /// Whether some models are in the set and some are not.
    pub fn is_border(self) -> bool {
        self != Models::NONE && self != Models::ALL
    }
}

impl BitOr for Models {
    type Output = Models;

    fn bitor(self, other: Models) -> Models {
        Models(self.0 | other.0)
    }
}

impl BitOrAssign for Models {
    fn bitor_assign(&mut self, other: Models) {
        *self = *self | other;
    }
}

impl fmt::Display for Models {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Models::ALL {
            return f.write_str("all");
        }
        let names = Model::ALL.into_iter().filter(|&model| self.contains(model)).map(Model::name);
        f.write_str(&names.collect::<Vec<_>>().join(" "))
    }
}
