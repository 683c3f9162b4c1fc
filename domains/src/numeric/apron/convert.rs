//! Numbers and linear expressions, to and from Apron's form.

use std::ffi::c_int;
use std::slice;

use apron_sys::*;

use crate::numeric::{Bounds, Constraint, Dim, Linear};

const LIMB_BITS: u32 = mp_limb_t::BITS;
const LIMBS: usize = (u128::BITS / LIMB_BITS) as usize;

/// Owns an Apron linear expression.
pub struct Expression<'a> {
    apron: &'a Functions,
    pub raw: *mut ap_linexpr0_t,
}

impl Expression<'_> {
    pub fn new<'a>(apron: &'a Functions, linear: &Linear) -> Expression<'a> {
        // SAFETY: a sparse expression has a coefficient for any dimension that is asked for.
        unsafe {
            let raw = apron.ap_linexpr0_alloc(AP_LINEXPR_SPARSE, linear.terms().len());
            set(apron, &raw mut (*raw).cst, linear.constant());
            for &(dim, coefficient) in linear.terms() {
                set(apron, apron.ap_linexpr0_coeffref(raw, dim.0), coefficient);
            }
            Expression { apron, raw }
        }
    }
}

impl Drop for Expression<'_> {
    fn drop(&mut self) {
        // SAFETY: this owns the expression.
        unsafe { self.apron.ap_linexpr0_free(self.raw) }
    }
}

/// # Safety
/// `coefficient` must be initialised.
unsafe fn set(apron: &Functions, coefficient: *mut ap_coeff_t, number: i128) {
    let magnitude = number.unsigned_abs();
    let mut limbs: [mp_limb_t; LIMBS] =
        std::array::from_fn(|index| (magnitude >> (index as u32 * LIMB_BITS)) as mp_limb_t);
    let used = (u128::BITS - magnitude.leading_zeros()).div_ceil(LIMB_BITS) as c_int;
    let mut one: mp_limb_t = 1;
    let size = if number < 0 { -used } else { used };
    let mut rational = __mpq_struct {
        _mp_num: __mpz_struct { _mp_alloc: 0, _mp_size: size, _mp_d: limbs.as_mut_ptr() },
        _mp_den: __mpz_struct { _mp_alloc: 0, _mp_size: 1, _mp_d: &mut one },
    };
    // SAFETY: the rational is laid out as GMP documents, and is only read.
    unsafe { apron.ap_coeff_set_scalar_mpq(coefficient, &mut rational) }
}

/// `None` if it is too large.
unsafe fn integer(number: &__mpz_struct) -> Option<i128> {
    let used = number._mp_size.unsigned_abs() as usize;
    if used == 0 || used > LIMBS {
        return (used == 0).then_some(0);
    }
    // SAFETY: a GMP integer has as many limbs as its size says.
    let limbs = unsafe { slice::from_raw_parts(number._mp_d, used) };
    let magnitude = limbs.iter().rfold(0, |high, limb| high << LIMB_BITS | u128::from(*limb));
    i128::try_from(magnitude).ok().map(|n| if number._mp_size < 0 { -n } else { n })
}

/// A numerator and a positive denominator. `None` if it is infinite or too large.
unsafe fn fraction(scalar: *const ap_scalar_t) -> Option<(i128, i128)> {
    // SAFETY: the discriminant says which field of the union is set.
    unsafe {
        match (*scalar).discr {
            AP_SCALAR_MPQ => {
                let rational = &*(*scalar).val.mpq;
                integer(&rational._mp_num).zip(integer(&rational._mp_den).filter(|d| *d > 0))
            }
            AP_SCALAR_DOUBLE => {
                let number = (*scalar).val.dbl;
                (number == f64::from(number as i32)).then_some((number as i128, 1))
            }
            _ => None,
        }
    }
}

/// The integers in an interval.
///
/// # Safety
/// `interval` must be initialised.
pub unsafe fn bounds(interval: *const ap_interval_t) -> Bounds {
    // SAFETY: an initialised interval has both scalars.
    let (lo, hi) = unsafe { (fraction((*interval).inf), fraction((*interval).sup)) };
    Bounds { lo: lo.map(|(n, d)| -(-n).div_euclid(d)), hi: hi.map(|(n, d)| n.div_euclid(d)) }
}

/// `None` if it cannot be written as a [`Constraint`].
///
/// # Safety
/// `raw` must be initialised.
pub unsafe fn constraint(raw: &ap_lincons0_t) -> Option<Constraint> {
    // SAFETY: each discriminant says which field of its union is set, and `size` counts the array.
    let (constant, terms) = unsafe {
        let scalar =
            |c: &ap_coeff_t| (c.discr == AP_COEFF_SCALAR).then(|| fraction(c.val.scalar))?;
        let expression = &*raw.linexpr0;
        let term = |index: usize| match expression.discr {
            AP_LINEXPR_DENSE => (index as ap_dim_t, &*expression.p.coeff.add(index)),
            _ => {
                ((*expression.p.linterm.add(index)).dim, &(*expression.p.linterm.add(index)).coeff)
            }
        };
        let terms = (0..expression.size).map(term).filter(|(dim, _)| *dim != ap_dim_t::MAX);
        let terms: Option<Vec<_>> = terms.map(|(dim, k)| Some((Dim(dim), scalar(k)?))).collect();
        (scalar(&expression.cst)?, terms?)
    };
    let scale = terms.iter().try_fold(constant.1, |scale, (_, (_, d))| scale.checked_mul(*d))?;
    let whole = |(n, d): (i128, i128)| n.checked_mul(scale / d).filter(|n| *n != i128::MIN);
    let mut linear = Linear::from(whole(constant)?);
    for (dim, coefficient) in terms {
        linear = linear + Linear::from(dim) * whole(coefficient)?;
    }
    match raw.constyp {
        AP_CONS_EQ => Some(Constraint::equal(linear, 0)),
        AP_CONS_SUPEQ | AP_CONS_SUP => Some(Constraint::at_most(0, linear)),
        _ => None,
    }
}
