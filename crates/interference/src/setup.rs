//! What stays the same throughout an analysis.

use std::cell::OnceCell;

use espalier_budget::Budget;
use espalier_ir::{FunctionId, Liveness, Program, PropertyKind};

use crate::Settings;
use crate::cost::Costs;
use crate::effort::Effort;
use crate::function_info::FunctionInfo;

/// The program and the settings, with what is worked out from them on demand.
#[derive(Debug)]
pub struct Setup<'p> {
    pub program: &'p Program,
    pub settings: Settings,
    /// The levels of effort. The last has no limit on its steps.
    pub levels: &'static [Effort],
    pub budget: Budget,
    /// The number of the program's statements and terminators.
    pub size: u64,
    /// Whether a property asks if objects are alive.
    pub tracks_life: bool,
    pub liveness: Liveness<'p>,
    function_infos: Vec<OnceCell<Option<FunctionInfo>>>,
    costs: OnceCell<Costs>,
}

impl<'p> Setup<'p> {
    pub fn new(
        program: &'p Program,
        settings: Settings,
        levels: &'static [Effort],
        budget: Budget,
    ) -> Setup<'p> {
        let blocks = program.functions.iter().flat_map(|function| &function.blocks);
        Setup {
            program,
            settings,
            levels,
            budget,
            size: blocks.map(|block| block.statements.len() as u64 + 1).sum(),
            tracks_life: program.all_properties().any(|p| p.kind == PropertyKind::Bounds),
            function_infos: program.functions.iter().map(|_| OnceCell::new()).collect(),
            liveness: Liveness::new(program),
            costs: OnceCell::new(),
        }
    }

    /// The shape of a function that has a body, unless its loops nest too deeply.
    pub fn function_info(&self, function: FunctionId) -> Option<&FunctionInfo> {
        let make = || FunctionInfo::new(&self.program.functions[function.index()]);
        self.function_infos[function.index()].get_or_init(make).as_ref()
    }

    pub fn costs(&self) -> &Costs {
        self.costs.get_or_init(|| Costs::new(self))
    }
}
