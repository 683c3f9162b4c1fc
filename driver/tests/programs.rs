//! The annotated programs of `testsuite/programs` and `examples`. `cargo xtask programs` runs some.

use std::path::Path;

use espalier_scoring::{Runner, check_programs, cores, own_programs};

#[test]
fn verdicts_meet_the_annotations() {
    let cases = own_programs(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..")).unwrap();
    let binary = env!("CARGO_BIN_EXE_espalier").into();
    let runner = Runner { binary, flags: vec!["--fixed-effort".into()], timeout: 600 };
    let findings = check_programs(&runner, &cases, cores());
    assert!(findings.is_clean(), "{findings}");
}
