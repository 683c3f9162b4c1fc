//! Loads through pointers that have very many targets.
//!
//! Such targets tend to hold such pointers again, as the nodes of a list do, so reading them all
//! each time is quadratic. Loads with the same first and last target share one result instead, to
//! which only what has changed is added. That can only add values.

use std::rc::Rc;

use espalier_domains::Value;
use rustc_hash::FxHashMap;

use super::Interpreter;
use crate::memory::{AbstractLocation, Contents};
use crate::state::State;
use crate::world::Viewpoint;

/// From this many locations on, a load is wide. Fewer are cheap enough to read each time.
pub(super) const WIDE: usize = 48;

/// The wide loads of one pass, by their first and last location.
pub(super) type WideLoads = FxHashMap<(AbstractLocation, AbstractLocation), WideLoad>;

#[derive(Default)]
pub(super) struct WideLoad {
    value: Value,
    /// How each location was when it was last read.
    read: FxHashMap<AbstractLocation, (Rc<Contents>, Option<Viewpoint>)>,
}

impl Interpreter<'_, '_> {
    /// What a load of any of `locations`, of which there are [`WIDE`] or more, may give.
    pub(super) fn load_wide(&mut self, state: &State, locations: &[AbstractLocation]) -> Value {
        let key = (locations[0], locations[locations.len() - 1]);
        let mut load = self.wide_loads.remove(&key).unwrap_or_default();
        for &location in locations {
            let now = (self.view(state, location.region).clone(), self.viewpoint(state, &location));
            let same = |then: &(_, _)| Rc::ptr_eq(&then.0, &now.0) && then.1 == now.1;
            if !load.read.get(&location).is_some_and(same) {
                load.value = load.value.join(&self.read(state, location).0);
                load.read.insert(location, now);
                self.charge(load.value.pointers().len());
            }
        }
        self.wide_loads.entry(key).or_insert(load).value.clone()
    }
}
