//! Whether a thread has read back a store that other loaded values would not have made, or not there.
//!
//! With those values it would have read what that store hides, with no dependency on them.

/// A set of addresses, which may hold more than were added.
#[derive(Clone, Copy, Default)]
struct Addresses(u64);

impl Addresses {
    /// The words from `address` on that an access of `bytes` bytes has a part in.
    fn of(address: u64, bytes: u8) -> Addresses {
        let words = address / 4..=(address + u64::from(bytes) - 1) / 4;
        Addresses(words.fold(0, |set, word| set | 1 << (word % 61)))
    }
}

/// The stores of one kind, and whether one may have been read back.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stores {
    made: Addresses,
    pub is_read: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct ReadBacks {
    /// The stores whose address depends on a load.
    pub placed: Stores,
    /// The stores of swaps whose expected value does.
    pub swapped: Stores,
}

impl Stores {
    pub(super) fn add(&mut self, address: u64, bytes: u8) {
        self.made.0 |= Addresses::of(address, bytes).0;
    }
}

impl ReadBacks {
    pub(super) fn note_load(&mut self, address: u64, bytes: u8) {
        for stores in [&mut self.placed, &mut self.swapped] {
            stores.is_read |=
                stores.made.0 != 0 && stores.made.0 & Addresses::of(address, bytes).0 != 0;
        }
    }
}
