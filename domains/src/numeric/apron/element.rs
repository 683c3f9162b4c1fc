//! An Apron abstract value as an [`Element`].
//!
//! No call changes its arguments' meaning. When Apron raises an exception, its result is dropped
//! for one that is sure to be sound: the unchanged value where valuations were to go, and top
//! everywhere else.

use std::ptr;
use std::sync::Arc;

use apron_sys::*;

use super::convert::{self, Expression};
use super::manager::{Manager, NO};
use crate::numeric::{Bounds, Constraint, Dim, Element, Linear};

/// Owns an abstract value.
struct Owned {
    manager: Arc<Manager>,
    raw: *mut ap_abstract0_t,
}

// SAFETY: the value is used only under its manager's lock.
unsafe impl Send for Owned {}
// SAFETY: as for `Send`.
unsafe impl Sync for Owned {}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: this owns the value, which came from this manager.
        let _ = self.manager.call(|apron, man| unsafe { apron.ap_abstract0_free(man, self.raw) });
    }
}

#[derive(Clone)]
pub struct Abstract {
    value: Arc<Owned>,
    dims: usize,
}

/// A call of Apron that makes a new value.
trait Make: FnOnce(&Functions, *mut ap_manager_t) -> *mut ap_abstract0_t {}
impl<F: FnOnce(&Functions, *mut ap_manager_t) -> *mut ap_abstract0_t> Make for F {}

impl Abstract {
    /// `None` after an exception.
    fn make(manager: &Arc<Manager>, dims: usize, make: impl Make) -> Option<Abstract> {
        let own = |raw: *mut ap_abstract0_t| {
            (!raw.is_null()).then(|| Owned { manager: manager.clone(), raw })
        };
        let value = manager.call(make).map(own).map_err(own).ok()??;
        Some(Abstract { value: Arc::new(value), dims })
    }

    pub fn top(manager: &Arc<Manager>, dims: usize) -> Abstract {
        // SAFETY: the manager is alive.
        Abstract::make(manager, dims, |apron, man| unsafe { apron.ap_abstract0_top(man, dims, 0) })
            .expect("Apron can make top")
    }

    pub fn bottom(manager: &Arc<Manager>, dims: usize) -> Abstract {
        // SAFETY: the manager is alive.
        Abstract::make(manager, dims, |apron, man| unsafe {
            apron.ap_abstract0_bottom(man, dims, 0)
        })
        .expect("Apron can make bottom")
    }

    fn manager(&self) -> &Arc<Manager> {
        &self.value.manager
    }

    /// Becomes the new value, of `dims` variables, or else top.
    fn replace(&mut self, dims: usize, make: impl Make) {
        let made = Abstract::make(self.manager(), dims, make);
        *self = made.unwrap_or_else(|| Abstract::top(self.manager(), dims));
    }

    /// Becomes the new value, or else stays.
    fn restrict(&mut self, make: impl Make) {
        if let Some(made) = Abstract::make(self.manager(), self.dims, make) {
            *self = made;
        }
    }

    /// The second operand of an operation.
    fn operand(&self, other: &dyn Element) -> *mut ap_abstract0_t {
        let other = other.downcast::<Abstract>();
        assert!(Arc::ptr_eq(self.manager(), other.manager()), "both elements are of one domain");
        assert_eq!(self.dims, other.dims, "both elements have the same variables");
        other.value.raw
    }

    fn check(&self, dims: impl IntoIterator<Item = Dim>) {
        assert!(dims.into_iter().all(|dim| dim.index() < self.dims), "no such variable");
    }

    fn expression<'a>(&self, manager: &'a Manager, linear: &Linear) -> Expression<'a> {
        self.check(linear.terms().iter().map(|term| term.0));
        Expression::new(manager.functions(), linear)
    }
}

// SAFETY, for every call below: the values are alive and of the locked manager, every variable has
// been checked to exist, and what the other pointers point to outlives the call.
impl Element for Abstract {
    fn duplicate(&self) -> Box<dyn Element> {
        Box::new(self.clone())
    }

    fn is_bottom(&self) -> bool {
        let raw = self.value.raw;
        self.manager()
            .call(|apron, man| unsafe { apron.ap_abstract0_is_bottom(man, raw) })
            .is_ok_and(|answer| answer != NO)
    }

    fn leq(&self, other: &dyn Element) -> bool {
        let (a, b) = (self.value.raw, self.operand(other));
        a == b
            || self
                .manager()
                .call(|apron, man| unsafe { apron.ap_abstract0_is_leq(man, a, b) })
                .is_ok_and(|answer| answer != NO)
    }

    fn bounds(&self, linear: &Linear) -> Bounds {
        let expression = self.expression(self.manager(), linear);
        let bounds = self.manager().call(|apron, man| unsafe {
            let interval = apron.ap_abstract0_bound_linexpr(man, self.value.raw, expression.raw);
            let bounds = convert::bounds(interval);
            apron.ap_interval_free(interval);
            bounds
        });
        bounds.unwrap_or(Bounds::ALL)
    }

    fn constraints(&self) -> Vec<Constraint> {
        let constraints = self.manager().call(|apron, man| unsafe {
            let mut array = apron.ap_abstract0_to_lincons_array(man, self.value.raw);
            let all = (0..array.size).filter_map(|index| convert::constraint(&*array.p.add(index)));
            let constraints = all.collect();
            apron.ap_lincons0_array_clear(&mut array);
            constraints
        });
        constraints.unwrap_or_default()
    }

    fn assume(&mut self, constraints: &[Constraint]) {
        let (manager, raw) = (self.manager().clone(), self.value.raw);
        let expressions: Vec<_> =
            constraints.iter().map(|c| self.expression(&manager, c.linear())).collect();
        let convert = |(constraint, expression): (&Constraint, &Expression)| ap_lincons0_t {
            linexpr0: expression.raw,
            constyp: if constraint.is_equality() { AP_CONS_EQ } else { AP_CONS_SUPEQ },
            scalar: ptr::null_mut(),
        };
        let mut all: Vec<_> = constraints.iter().zip(&expressions).map(convert).collect();
        let mut array = ap_lincons0_array_t { p: all.as_mut_ptr(), size: all.len() };
        self.restrict(|apron, man| unsafe {
            apron.ap_abstract0_meet_lincons_array(man, NO, raw, &mut array)
        });
    }

    fn assign(&mut self, mut dim: Dim, value: &Linear) {
        self.check([dim]);
        let (manager, raw) = (self.manager().clone(), self.value.raw);
        let mut expression = self.expression(&manager, value);
        self.replace(self.dims, |apron, man| unsafe {
            let (dim, value) = (&mut dim.0, &mut expression.raw);
            apron.ap_abstract0_assign_linexpr_array(man, NO, raw, dim, value, 1, ptr::null_mut())
        });
    }

    fn forget(&mut self, mut dim: Dim) {
        self.check([dim]);
        let raw = self.value.raw;
        self.replace(self.dims, |apron, man| unsafe {
            apron.ap_abstract0_forget_array(man, NO, raw, &mut dim.0, 1, NO)
        });
    }

    fn join(&mut self, other: &dyn Element) {
        let (a, b) = (self.value.raw, self.operand(other));
        self.replace(self.dims, |apron, man| unsafe { apron.ap_abstract0_join(man, NO, a, b) });
    }

    fn meet(&mut self, other: &dyn Element) {
        let (a, b) = (self.value.raw, self.operand(other));
        self.restrict(|apron, man| unsafe { apron.ap_abstract0_meet(man, NO, a, b) });
    }

    fn widen(&mut self, larger: &dyn Element) {
        let (a, b) = (self.value.raw, self.operand(larger));
        self.replace(self.dims, |apron, man| unsafe { apron.ap_abstract0_widening(man, a, b) });
    }

    fn add_dims(&mut self, count: usize) {
        let (raw, mut places) = (self.value.raw, vec![Dim::new(self.dims).0; count]);
        let mut change = ap_dimchange_t { dim: places.as_mut_ptr(), intdim: count, realdim: 0 };
        self.replace(self.dims + count, |apron, man| unsafe {
            apron.ap_abstract0_add_dimensions(man, NO, raw, &mut change, NO)
        });
    }

    fn remove_dims(&mut self, dims: &[Dim]) {
        self.check(dims.iter().copied());
        assert!(dims.is_sorted_by(|a, b| a < b), "the variables ascend");
        let (raw, mut places) = (self.value.raw, dims.iter().map(|dim| dim.0).collect::<Vec<_>>());
        let mut change =
            ap_dimchange_t { dim: places.as_mut_ptr(), intdim: dims.len(), realdim: 0 };
        self.replace(self.dims - dims.len(), |apron, man| unsafe {
            apron.ap_abstract0_remove_dimensions(man, NO, raw, &mut change)
        });
    }
}
