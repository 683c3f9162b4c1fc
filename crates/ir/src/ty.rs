//! Machine integer types.

/// A machine integer type. Its values are written as bit patterns, zero-extended to a `u128`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ty {
    /// The width: 8, 16, 32, 64 or 128.
    pub bits: u8,
    /// Whether the top bit counts as negative.
    pub signed: bool,
}

impl Ty {
    /// A byte.
    pub const U8: Ty = Ty::unsigned(8);
    /// A signed 32-bit integer.
    pub const I32: Ty = Ty::signed(32);
    /// An unsigned 32-bit integer.
    pub const U32: Ty = Ty::unsigned(32);
    /// A signed 64-bit integer.
    pub const I64: Ty = Ty::signed(64);
    /// An unsigned 64-bit integer.
    pub const U64: Ty = Ty::unsigned(64);

    /// The signed type of this width.
    pub const fn signed(bits: u8) -> Ty {
        Ty { bits, signed: true }
    }

    /// The unsigned type of this width.
    pub const fn unsigned(bits: u8) -> Ty {
        Ty { bits, signed: false }
    }

    /// The size in memory.
    pub const fn bytes(self) -> u64 {
        self.bits as u64 / 8
    }

    /// The pattern with every bit set.
    pub const fn mask(self) -> u128 {
        u128::MAX >> (128 - self.bits as u32)
    }

    /// The pattern that `number` wraps to.
    pub const fn pattern(self, number: i128) -> u128 {
        number as u128 & self.mask()
    }

    /// The number that `pattern` stands for. The upper half of the unsigned 128-bit type does not
    /// fit, and comes out negative.
    pub const fn number(self, pattern: u128) -> i128 {
        let spare = 128 - self.bits as u32;
        if self.signed { (pattern << spare) as i128 >> spare } else { pattern as i128 }
    }

    /// Converts `pattern` of this type to `to`, wrapping.
    pub const fn convert(self, pattern: u128, to: Ty) -> u128 {
        to.pattern(self.number(pattern))
    }
}
