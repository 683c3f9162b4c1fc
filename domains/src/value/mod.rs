//! Sets of numbers and pointers: their representation and their lattice.

mod bytes;
mod compare;
mod operations;

use std::fmt;
use std::sync::Arc;

use espalier_ir::Ty;

use crate::{Ints, RegionId};

/// What operations on pointers need to know of a region. Different regions share no object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    /// Whether it is one object in any execution.
    pub single: bool,
    /// A size that each of its objects has at least; 0 if none is known.
    pub bytes: u64,
    /// A power of two that divides the address of each of its objects.
    pub alignment: u64,
}

impl Region {
    /// True of every region.
    pub const UNKNOWN: Region = Region { single: false, bytes: 0, alignment: 1 };
}

/// Describes each region, as in `&|_| Region::UNKNOWN`.
pub type Regions<'a> = &'a dyn Fn(RegionId) -> Region;

/// A set of machine integers and pointers.
///
/// A value does not record its type. Operations take the type, and first wrap their operands to it,
/// so a value may be stored as signed and used as unsigned. The lattice operations do not wrap: for
/// [`Value::meet`], both sides must be of one type (see [`Value::wrap`]).
///
/// A pointer is a region and a signed byte offset; as an integer it is anything but zero. When an
/// operation turns a pointer into a mere number (a hash, a byte of it), the number stays *derived*
/// from the region, and [`Value::pointers`] lists that region with every offset.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Value {
    numbers: Ints,
    /// Ascending by region, and never an empty list.
    targets: Option<Arc<[Target]>>,
}

/// A value's pointers into one region. It has offsets, or is derived, or both.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Target {
    region: RegionId,
    offsets: Ints,
    /// Whether the value's numbers may be computed from an address in the region.
    derived: bool,
}

impl From<Ints> for Value {
    fn from(numbers: Ints) -> Value {
        Value { numbers, targets: None }
    }
}

impl Default for Value {
    fn default() -> Value {
        Value::bottom()
    }
}

impl Value {
    /// No value: the code is not reached.
    pub const fn bottom() -> Value {
        Value { numbers: Ints::EMPTY, targets: None }
    }

    /// Every number of `ty`. It points into no region.
    pub const fn any(ty: Ty) -> Value {
        Value { numbers: Ints::any(ty), targets: None }
    }

    /// Just `number`, as [`Ty::number`] gives it. The null pointer is 0.
    pub const fn constant(number: i128) -> Value {
        Value { numbers: Ints::constant(number), targets: None }
    }

    /// The numbers from `lo` to `hi`, inclusive.
    pub fn range(lo: i128, hi: i128) -> Value {
        Ints::range(lo, hi).into()
    }

    /// The pointers into `region` at these byte offsets.
    pub fn address(region: RegionId, offsets: Ints) -> Value {
        Value::new(Ints::EMPTY, [Target { region, offsets, derived: false }])
    }

    /// `targets` must ascend.
    fn new(numbers: Ints, targets: impl IntoIterator<Item = Target>) -> Value {
        let targets: Vec<Target> = (targets.into_iter())
            .map(|target| Target { derived: target.derived && !numbers.is_empty(), ..target })
            .filter(|target| target.derived || !target.offsets.is_empty())
            .collect();
        Value { numbers, targets: (!targets.is_empty()).then(|| targets.into()) }
    }

    fn targets(&self) -> &[Target] {
        self.targets.as_deref().unwrap_or_default()
    }

    /// The pointers proper, without the regions that numbers are derived from.
    fn addresses(&self) -> impl Iterator<Item = &Target> {
        self.targets().iter().filter(|target| !target.offsets.is_empty())
    }

    fn has_addresses(&self) -> bool {
        self.addresses().next().is_some()
    }

    fn target(&self, region: RegionId) -> Target {
        match self.targets().binary_search_by_key(&region, |target| target.region) {
            Ok(index) => self.targets()[index],
            Err(_) => Target { region, offsets: Ints::EMPTY, derived: false },
        }
    }

    /// Whether there is no member.
    pub fn is_bottom(&self) -> bool {
        self.numbers.is_empty() && self.targets.is_none()
    }

    /// The members that are not pointers.
    pub fn numbers(&self) -> &Ints {
        &self.numbers
    }

    /// Each region that a member may point into or be derived from, ascending, with the offsets.
    pub fn pointers(&self) -> impl ExactSizeIterator<Item = (RegionId, &Ints)> {
        (self.targets().iter()).map(|t| (t.region, if t.derived { &Ints::ALL } else { &t.offsets }))
    }

    /// Whether [`Value::pointers`] has anything.
    pub fn has_pointers(&self) -> bool {
        self.targets.is_some()
    }

    /// Covers every member as an integer of `ty`, the pointers too.
    pub fn integers(&self, ty: Ty) -> Ints {
        let numbers = self.numbers.wrap(ty);
        if self.has_addresses() { numbers.join(&Ints::any(ty).without(0)) } else { numbers }
    }

    /// The only member, if that is a number that owes nothing to a pointer.
    pub fn as_constant(&self) -> Option<i128> {
        self.numbers.as_constant().filter(|_| self.targets.is_none())
    }

    /// The least and the greatest member, if there are members and all are numbers.
    pub fn bounds(&self) -> Option<(i128, i128)> {
        self.numbers.bounds().filter(|_| !self.has_addresses())
    }

    /// Whether zero is a member.
    pub fn may_be_zero(&self) -> bool {
        self.numbers.contains(0)
    }

    /// Whether anything but zero is a member.
    pub fn may_be_nonzero(&self) -> bool {
        !self.numbers.is_within(0, 0) || self.has_addresses()
    }

    /// The members that a branch takes as `truth`.
    pub fn assume(&self, truth: bool) -> Value {
        if truth {
            return self.with_numbers(self.numbers.without(0));
        }
        self.without_addresses().with_numbers(self.numbers.clamp(0, 0))
    }

    /// The same pointers, and other numbers.
    pub fn with_numbers(&self, numbers: Ints) -> Value {
        if numbers.is_empty() && self.targets().iter().any(|target| target.derived) {
            return Value::new(numbers, self.targets().iter().copied());
        }
        Value { numbers, targets: self.targets.clone() }
    }

    /// The same bit patterns, read as `ty`. They must have the width of `ty`.
    pub fn wrap(&self, ty: Ty) -> Value {
        self.with_numbers(self.numbers.wrap(ty))
    }

    /// Whether every member is in `other`. No set of numbers covers a pointer.
    pub fn leq(&self, other: &Value) -> bool {
        self.numbers.leq(&other.numbers) && self.targets_leq(other)
    }

    fn targets_leq(&self, other: &Value) -> bool {
        self.targets().as_ptr() == other.targets().as_ptr()
            || self.targets().iter().all(|own| {
                let theirs = other.target(own.region);
                own.derived <= theirs.derived && own.offsets.leq(&theirs.offsets)
            })
    }

    /// Combines the two values' targets, region by region.
    fn zip(
        &self,
        other: &Value,
        numbers: Ints,
        f: impl Fn(Target, Target) -> (Ints, bool),
    ) -> Value {
        let mut regions: Vec<_> =
            self.targets().iter().chain(other.targets()).map(|target| target.region).collect();
        regions.sort();
        regions.dedup();
        let combine = |region| {
            let (offsets, derived) = f(self.target(region), other.target(region));
            Target { region, offsets, derived }
        };
        Value::new(numbers, regions.into_iter().map(combine))
    }

    /// Covers the union.
    pub fn join(&self, other: &Value) -> Value {
        let numbers = self.numbers.join(&other.numbers);
        if other.targets_leq(self) {
            self.with_numbers(numbers)
        } else if self.targets_leq(other) {
            other.with_numbers(numbers)
        } else {
            self.zip(other, numbers, |a, b| (a.offsets.join(&b.offsets), a.derived || b.derived))
        }
    }

    /// Covers what two descriptions of one value both allow. A pointer on one side survives any
    /// number but zero on the other, which may be its address. For `==`, use [`Value::compare`].
    pub fn meet(&self, other: &Value) -> Value {
        let numbers = self.numbers.meet(&other.numbers);
        let nonzero = |value: &Value| !value.numbers.is_within(0, 0);
        self.zip(other, numbers, |a, b| {
            let offsets = match (nonzero(self), nonzero(other)) {
                (false, false) => a.offsets.meet(&b.offsets),
                (false, true) => a.offsets,
                (true, false) => b.offsets,
                (true, true) => a.offsets.join(&b.offsets),
            };
            (offsets, a.derived || b.derived)
        })
    }

    /// Covers both values, such that repeated widening becomes stable: see [`Ints::widen`].
    pub fn widen(&self, next: &Value, ty: Ty, thresholds: &[i128]) -> Value {
        let numbers = self.numbers.widen(&next.numbers, ty, thresholds);
        if next.targets_leq(self) {
            return self.with_numbers(numbers);
        }
        self.zip(next, numbers, |a, b| {
            (a.offsets.widen(&b.offsets, Ty::signed(ty.bits), thresholds), a.derived || b.derived)
        })
    }

    /// Moves towards `next`, which must lie within `self`: see [`Ints::narrow`].
    pub fn narrow(&self, next: &Value, ty: Ty) -> Value {
        self.zip(next, self.numbers.narrow(&next.numbers, ty), |a, b| {
            (a.offsets.narrow(&b.offsets, Ty::signed(ty.bits)), a.derived && b.derived)
        })
    }

    /// Writes the value for a user, as in `0 or &queue + {8, 16}`.
    pub fn describe(&self, name: impl Fn(RegionId) -> String) -> String {
        let numbers = (!self.numbers.is_empty()).then(|| self.numbers.to_string());
        let pointers = self.pointers().map(|(region, offsets)| match offsets.as_constant() {
            Some(0) => format!("&{}", name(region)),
            _ if offsets == &Ints::ALL => format!("&{} + anything", name(region)),
            _ => format!("&{} + {offsets}", name(region)),
        });
        let parts: Vec<String> = numbers.into_iter().chain(pointers).collect();
        if parts.is_empty() { "nothing".into() } else { parts.join(" or ") }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(|region| format!("region{}", region.0)))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
