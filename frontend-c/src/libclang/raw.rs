//! Safe calls of the `clang-sys` functions that the `clang` crate lacks.
//!
//! That crate's `Entity` and `Type` are each a libclang handle and a reference to the translation
//! unit, and it does not give the handle out. [`handle_offset`] finds it.

use std::mem::{align_of, size_of};
use std::ptr;

use clang::{Entity, Type};
use clang_sys::{CXBinaryOperatorKind, CXCursor, CXType, CXUnaryOperatorKind};

const WORD: usize = size_of::<usize>();
const _: () = assert!(size_of::<Entity>() == size_of::<CXCursor>() + WORD);
const _: () = assert!(size_of::<Type>() == size_of::<CXType>() + WORD);
const _: () = assert!(align_of::<CXCursor>() == WORD && align_of::<CXType>() == WORD);

/// Where the handle lies in `wrapper`, an `Entity` or a `Type` of the translation unit of `entity`.
///
/// The sizes leave room for two layouts. In both, the last word is a pointer: the reference, or the
/// end of the handle, which points into libclang and so differs from the reference.
fn handle_offset<T>(wrapper: &T, entity: Entity) -> usize {
    let words = ptr::from_ref(wrapper).cast::<*const ()>();
    // SAFETY: the word lies inside `wrapper` and is initialised, as said above.
    let last = unsafe { words.add(size_of::<T>() / WORD - 1).read() };
    if last == ptr::from_ref(entity.get_translation_unit()).cast() { 0 } else { WORD }
}

fn cursor(entity: Entity) -> CXCursor {
    let offset = handle_offset(&entity, entity);
    // SAFETY: a `CXCursor` lies at that offset.
    unsafe { ptr::from_ref(&entity).byte_add(offset).cast::<CXCursor>().read() }
}

fn type_handle(ty: Type, context: Entity) -> CXType {
    // SAFETY: a `CXType` lies at that offset.
    unsafe { ptr::from_ref(&ty).byte_add(handle_offset(&ty, context)).cast::<CXType>().read() }
}

/// What tells one node of a syntax tree from every other, by whichever route it was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity(usize);

/// The identity of a declaration, statement or expression.
pub fn identity(entity: Entity) -> Identity {
    Identity(cursor(entity).data[usize::from(!entity.is_declaration())].addr())
}

/// The identity of a type without its qualifiers. `context` is any entity of its translation unit.
pub fn type_identity(ty: Type, context: Entity) -> Identity {
    // SAFETY: the handle is of a live translation unit.
    Identity(
        unsafe { clang_sys::clang_getUnqualifiedType(type_handle(ty, context)) }.data[0].addr(),
    )
}

/// The `T` of `_Atomic(T)`. `context` is any entity of the type's translation unit.
pub fn atomic_value<'tu>(mut ty: Type<'tu>, context: Entity<'tu>) -> Option<Type<'tu>> {
    let handle = type_handle(ty, context);
    if handle.kind != clang_sys::CXType_Atomic {
        return None;
    }
    let offset = handle_offset(&ty, context);
    // SAFETY: one live handle replaces another of the same translation unit.
    unsafe {
        let value = clang_sys::clang_Type_getValueType(handle);
        ptr::from_mut(&mut ty).byte_add(offset).cast::<CXType>().write(value);
    }
    Some(ty)
}

/// The initialiser of a variable.
pub fn initialiser(variable: Entity) -> Option<Entity> {
    let offset = handle_offset(&variable, variable);
    let mut entity = variable;
    // SAFETY: one live handle replaces another of the same translation unit.
    unsafe {
        let found = clang_sys::clang_Cursor_getVarDeclInitializer(cursor(variable));
        if clang_sys::clang_Cursor_isNull(found) != 0 {
            return None;
        }
        ptr::from_mut(&mut entity).byte_add(offset).cast::<CXCursor>().write(found);
    }
    Some(entity)
}

/// The operator of a binary or compound-assignment expression.
pub fn binary_operator(entity: Entity) -> CXBinaryOperatorKind {
    // SAFETY: the handle is of a live translation unit.
    unsafe { clang_sys::clang_getCursorBinaryOperatorKind(cursor(entity)) }
}

/// The operator of a unary expression.
pub fn unary_operator(entity: Entity) -> CXUnaryOperatorKind {
    // SAFETY: the handle is of a live translation unit.
    unsafe { clang_sys::clang_getCursorUnaryOperatorKind(cursor(entity)) }
}
