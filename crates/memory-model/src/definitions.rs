//! Each model's one declaration. `tests/fast_forms.rs` holds every part of it to the model's file.

use std::sync::LazyLock;

use espalier_cat::File;

use crate::event::{ACQUIRE, FastForm, RELEASE};
use crate::tags::{AARCH64, C11, Tag};
use crate::{Model, Order, Pairs};

pub(crate) struct Definition {
    pub name: &'static str,
    pub alias: Option<&'static str>,
    /// Its axioms. They must allow every sequentially consistent execution, and forbid only cycles.
    pub file: LazyLock<File>,
    /// The sets that its file uses besides the basic ones.
    pub tags: &'static [Tag],
    pub splits_updates: bool,
    /// All the other models whose every execution is one of its own. Verdicts carry over along this.
    pub includes: &'static [Model],
    /// If so, its file defines `global-order`, which that order must respect.
    pub has_global_order: bool,
    pub allows_load_buffering: bool,
    pub dependencies: Dependencies,
    pub fast: FastForm,
}

/// What dependencies mean to a model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dependencies {
    /// Nothing that its other rules do not imply.
    Ignored,
    /// They keep accesses in order.
    Order,
    /// They order nothing, but form no cycle with reads-from.
    ForbidThinAir,
}

impl Definition {
    /// A C library gives up a lock with no fence, which one event that loads and stores would be.
    pub fn splits(&self, order: Order) -> bool {
        self.splits_updates || order == Order::Giving
    }
}

impl Model {
    pub(crate) fn definition(self) -> &'static Definition {
        match self {
            Model::Sc => &SC,
            Model::Tso => &TSO,
            Model::Pso => &PSO,
            Model::Rmo => &RMO,
            Model::Armv8 => &ARMV8,
        }
    }
}

pub(crate) fn parse(text: &'static str) -> File {
    let library = |name: &str| match name {
        "common.cat" => Some(include_str!("../models/common.cat")),
        "cos.cat" => Some(include_str!("../models/cos.cat")),
        "global-order.cat" => Some(include_str!("../models/global-order.cat")),
        _ => None,
    };
    File::parse(text, &library)
        .unwrap_or_else(|error| panic!("a built-in model is broken: {error}"))
}

/// The fast form of `common.cat` alone.
pub(crate) const COMMON: FastForm = FastForm {
    keeps: |_, _| false,
    keeps_at_one_address: |_, _| false,
    fences_seq_cst_stores: true,
    fences_failed_swaps: false,
    orders_release_then_acquire: false,
    release_fence: RELEASE,
    mutex_fence: Pairs::ALL,
    locked_fence: Pairs::NONE,
};

static SC: Definition = Definition {
    name: "sc",
    alias: None,
    file: LazyLock::new(|| parse(include_str!("../models/sc.cat"))),
    tags: &[],
    splits_updates: false,
    includes: &[],
    has_global_order: true,
    allows_load_buffering: false,
    dependencies: Dependencies::Ignored,
    fast: FastForm { keeps: |_, _| true, locked_fence: Pairs::ALL, ..COMMON },
};

static TSO: Definition = Definition {
    name: "tso",
    alias: Some("x86"),
    file: LazyLock::new(|| parse(include_str!("../models/tso.cat"))),
    tags: C11,
    splits_updates: false,
    includes: &[Model::Sc],
    has_global_order: true,
    allows_load_buffering: false,
    dependencies: Dependencies::Ignored,
    fast: FastForm {
        keeps: |first, second| first.reads || second.writes,
        fences_failed_swaps: true,
        locked_fence: Pairs::ALL,
        ..COMMON
    },
};

static PSO: Definition = Definition {
    name: "pso",
    alias: None,
    file: LazyLock::new(|| parse(include_str!("../models/pso.cat"))),
    tags: C11,
    splits_updates: false,
    includes: &[Model::Sc, Model::Tso],
    has_global_order: true,
    allows_load_buffering: false,
    dependencies: Dependencies::Ignored,
    fast: FastForm {
        keeps: |first, _| first.reads,
        keeps_at_one_address: |_, second| second.writes,
        ..COMMON
    },
};

static RMO: Definition = Definition {
    name: "rmo",
    alias: None,
    file: LazyLock::new(|| parse(include_str!("../models/rmo.cat"))),
    tags: C11,
    splits_updates: false,
    includes: &[Model::Sc, Model::Tso, Model::Pso],
    has_global_order: true,
    allows_load_buffering: true,
    dependencies: Dependencies::ForbidThinAir,
    fast: FastForm { keeps_at_one_address: |first, second| first.reads || second.writes, ..COMMON },
};

static ARMV8: Definition = Definition {
    name: "armv8",
    alias: Some("arm64"),
    file: LazyLock::new(|| parse(include_str!("../models/armv8.cat"))),
    tags: AARCH64,
    splits_updates: true,
    includes: &[Model::Sc],
    has_global_order: true,
    allows_load_buffering: true,
    dependencies: Dependencies::Order,
    fast: FastForm {
        keeps: |_, _| false,
        keeps_at_one_address: |_, second| second.writes,
        fences_seq_cst_stores: false,
        fences_failed_swaps: false,
        orders_release_then_acquire: true,
        release_fence: ACQUIRE.union(RELEASE),
        mutex_fence: Pairs::NONE,
        locked_fence: Pairs::NONE,
    },
};
