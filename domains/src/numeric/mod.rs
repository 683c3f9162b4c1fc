//! Numeric environments: sets of valuations of several integer variables.
//!
//! A [`Domain`] and its [`Element`]s work over the mathematical integers; implement these two to
//! plug in a domain of your own. [`State`] adds what every domain can share, and [`Machine`] puts
//! machine integers and the IR's expressions on top of that.

mod apron;
mod choice;
mod intervals;
mod linear;
mod machine;
mod state;

use std::any::Any;
use std::fmt::Debug;

pub use choice::{Choice, Unavailable, apron_location};
pub use intervals::Intervals;
pub use linear::{Bounds, Constraint, Linear};
pub use machine::{Machine, Operand, Operands, Slot};
pub use state::State;

espalier_ir::index_type!(/** A variable of a numeric environment, counted from 0. */ pub Dim);

/// Makes the elements of one abstract domain.
pub trait Domain: Debug + Send + Sync {
    /// What to call it in a report.
    fn name(&self) -> &str;

    /// Every valuation of `dims` variables.
    fn top(&self, dims: usize) -> Box<dyn Element>;

    /// No valuation of `dims` variables.
    fn bottom(&self, dims: usize) -> Box<dyn Element>;
}

/// A set of valuations of integer variables.
///
/// Every operation may give a larger set than the exact one, never a smaller. A second operand
/// always comes from the same [`Domain`] value and has as many variables; get at it with
/// [`downcast`](#method.downcast).
pub trait Element: Any + Send + Sync {
    /// A copy.
    fn duplicate(&self) -> Box<dyn Element>;

    /// True only if the set is empty.
    fn is_bottom(&self) -> bool;

    /// True only if every valuation is in `other`. It must be true if `other` is a copy of this
    /// element, or came from joining or widening with it.
    fn leq(&self, other: &dyn Element) -> bool;

    /// Bounds on the value of `linear`. The element is not bottom.
    fn bounds(&self, linear: &Linear) -> Bounds;

    /// Constraints that every valuation meets. The element is not bottom.
    fn constraints(&self) -> Vec<Constraint>;

    /// Keeps the valuations that meet all the constraints.
    fn assume(&mut self, constraints: &[Constraint]);

    /// Sets `dim` to `value`, which may mention it.
    fn assign(&mut self, dim: Dim, value: &Linear);

    /// Lets `dim` hold anything.
    fn forget(&mut self, dim: Dim);

    /// Adds the valuations of `other`.
    fn join(&mut self, other: &dyn Element);

    /// Keeps the valuations that are also in `other`.
    fn meet(&mut self, other: &dyn Element);

    /// Grows to cover `larger`, which covers this element, such that repeated widening becomes
    /// stable.
    fn widen(&mut self, larger: &dyn Element);

    /// Appends `count` variables that hold anything.
    fn add_dims(&mut self, count: usize);

    /// Projects away these variables, which ascend. Later ones move down.
    fn remove_dims(&mut self, dims: &[Dim]);
}

impl dyn Element {
    /// This element as its own type.
    ///
    /// # Panics
    /// If it is of another domain.
    pub fn downcast<T: Element>(&self) -> &T {
        (self as &dyn Any).downcast_ref().expect("both elements are of one domain")
    }
}
