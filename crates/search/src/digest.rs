//! 128-bit fingerprints. Two states with one fingerprint are taken to be equal.

/// The fingerprint of a sequence of numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Digest(u128);

impl Digest {
    pub fn of(number: impl Into<u128>) -> Digest {
        Digest(0x243f_6a88_85a3_08d3_1319_8a2e_0370_7344).and(number)
    }

    pub fn and(self, number: impl Into<u128>) -> Digest {
        const ODD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
        let stir = |x: u128| (x ^ (x >> 64)).wrapping_mul(ODD);
        Digest(stir(stir(self.0 ^ number.into())))
    }

    /// Replaces one member of the set whose fingerprint this is. The default is no member.
    pub fn replace(&mut self, old: Digest, new: Digest) {
        self.0 = self.0.wrapping_sub(old.0).wrapping_add(new.0);
    }

    pub fn insert(&mut self, new: Digest) {
        self.replace(Digest::default(), new);
    }

    /// Half of the fingerprint, for use as a name.
    pub fn short(self) -> u64 {
        (self.0 >> 64) as u64
    }
}

impl From<Digest> for u128 {
    fn from(digest: Digest) -> u128 {
        digest.0
    }
}
