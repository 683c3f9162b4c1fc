//! Writes `src/bindings.rs` from the Apron headers in the folder that is named as the argument.

const HEADERS: [&str; 5] = ["fenv.h", "ap_global0.h", "box.h", "oct.h", "pk.h"];

const FUNCTIONS: [&str; 8] = [
    "(box|oct|pk)_manager_alloc|pk_manager_get_internal|pk_set_max_coeff_size",
    "ap_manager_(free|clear_exclog|set_abort_if_exception)",
    "ap_abstract0_(top|bottom|free|is_bottom|is_leq|bound_linexpr|to_lincons_array)",
    "ap_abstract0_(meet|join|widening|meet_lincons_array|assign_linexpr_array|forget_array)",
    "ap_abstract0_(add|remove)_dimensions",
    "ap_linexpr0_(alloc|free|coeffref)|ap_coeff_set_scalar_mpq",
    "ap_interval_free|ap_lincons0_array_clear",
    "fe[gs]etround",
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let include = std::env::args().nth(1).ok_or("name the folder of Apron's headers")?;
    let source: String = HEADERS.map(|header| format!("#include <{header}>\n")).concat();
    bindgen::builder()
        .header_contents("apron.h", &source)
        .clang_arg(format!("-I{include}"))
        .allowlist_function(FUNCTIONS.join("|"))
        .dynamic_library_name("Functions")
        .dynamic_link_require_all(true)
        .wrap_unsafe_ops(true)
        .prepend_enum_name(false)
        .generate_comments(false)
        // They would tie the bindings to one pointer width.
        .layout_tests(false)
        .generate()?
        .write_to_file(concat!(env!("CARGO_MANIFEST_DIR"), "/src/bindings.rs"))?;
    Ok(())
}
