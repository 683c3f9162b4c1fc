//! An Apron manager: the scratch space of one domain, and where its exceptions arrive.

use std::sync::{Arc, Mutex, PoisonError};

use apron_sys::{AP_EXC_NONE, AP_EXC_SIZE, Functions, Libraries, ap_manager_t, bool_};

/// Apron's `false`.
pub const NO: bool_ = 0;

/// A polyhedron whose coefficients outgrow this many machine words raises an exception. One
/// operation could otherwise take any time.
const COEFFICIENT_WORDS: usize = 16;

#[derive(Clone, Copy)]
pub enum Kind {
    Box,
    Octagon,
    Polyhedra,
}

pub struct Manager {
    libraries: Arc<Libraries>,
    raw: Mutex<*mut ap_manager_t>,
}

// SAFETY: Apron keeps its working state in the manager, which is used only under the lock.
unsafe impl Send for Manager {}
// SAFETY: as for `Send`.
unsafe impl Sync for Manager {}

impl Manager {
    pub fn new(libraries: Arc<Libraries>, kind: Kind) -> Manager {
        let apron = &libraries.functions;
        // SAFETY: the manager is checked before use, and only a polyhedra one is asked for its `pk`.
        let raw = unsafe {
            // Making a manager sets the thread to round upwards, which would change the floats of
            // the program being verified. Domains over rationals do not need it.
            let rounding = apron.fegetround();
            let raw = match kind {
                Kind::Box => apron.box_manager_alloc(),
                Kind::Octagon => apron.oct_manager_alloc(),
                Kind::Polyhedra => apron.pk_manager_alloc(NO),
            };
            apron.fesetround(rounding);
            assert!(!raw.is_null(), "Apron is out of memory");
            for exception in 0..AP_EXC_SIZE {
                apron.ap_manager_set_abort_if_exception(raw, exception, NO);
            }
            if let Kind::Polyhedra = kind {
                apron.pk_set_max_coeff_size(apron.pk_manager_get_internal(raw), COEFFICIENT_WORDS);
            }
            raw
        };
        Manager { libraries, raw: Mutex::new(raw) }
    }

    pub fn functions(&self) -> &Functions {
        &self.libraries.functions
    }

    /// Runs `work` alone on the manager. The result is `Err` if Apron raised an exception, and must
    /// then only be freed.
    pub fn call<T>(&self, work: impl FnOnce(&Functions, *mut ap_manager_t) -> T) -> Result<T, T> {
        let lock = self.raw.lock().unwrap_or_else(PoisonError::into_inner);
        let raw = *lock;
        let result = work(self.functions(), raw);
        // SAFETY: the manager is alive and locked.
        unsafe {
            if (*raw).result.exclog.is_null() && (*raw).result.exn == AP_EXC_NONE {
                return Ok(result);
            }
            self.functions().ap_manager_clear_exclog(raw);
            (*raw).result.exn = AP_EXC_NONE;
        }
        Err(result)
    }
}

impl Drop for Manager {
    fn drop(&mut self) {
        // SAFETY: every element holds the manager, so none is left.
        unsafe {
            let raw = *self.raw.get_mut().unwrap_or_else(PoisonError::into_inner);
            self.functions().ap_manager_free(raw);
        }
    }
}
