//! Help, completions and `espalier doctor`.

use crate::Folder;

#[test]
fn help_has_examples_and_exit_codes() {
    for words in ["--help", "check --help"] {
        Folder::new().run(words).exits(0).prints("Examples:").prints("Exit codes:");
    }
}

#[test]
fn bash_completes_an_option() {
    let script = r#"$ESPALIER completions bash >complete && bash -c '. ./complete
        COMP_WORDS=(espalier check --no-s); COMP_CWORD=2
        _espalier espalier --no-s check; echo "${COMPREPLY[@]}"'"#;
    assert_eq!(Folder::new().shell(script).out, "--no-search\n");
}

#[test]
fn the_doctor_names_the_libraries() {
    Folder::new()
        .run("doctor")
        .exits(0)
        .prints("clang version")
        .prints("Apron")
        .prints("is proved");
}
