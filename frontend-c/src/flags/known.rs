//! What is known of the flags of GCC and clang. In a list, a final `*` stands for any ending.

/// Whether `word` is in `list`, whose items are separated by spaces.
pub fn is_listed(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|item| match item.strip_suffix('*') {
        Some(start) => word.starts_with(start),
        None => word == item,
    })
}

/// What the value of a flag is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    /// Text that bears on the program.
    Text,
    /// A directory.
    Folder,
    /// A header, which may lie in a directory that is searched.
    Header,
    /// A precompiled header.
    Precompiled,
    Language,
    /// A flag for the preprocessor.
    ForPreprocessor,
    /// A flag for clang's front end.
    ForFrontEnd,
    ForLinker,
    Harmless,
    /// It may bear on the program, and is not followed.
    Unknown,
}

/// The flags that take a value: their spellings, the one that clang gets, and what the value is.
/// The value is the next word, or follows `=` after two dashes, or is attached after one. So a
/// spelling comes before those that begin it.
pub const VALUED: &[(&str, &str, Value)] = &[
    ("-D --define-macro", "-D", Value::Text),
    ("-U --undefine-macro", "-U", Value::Text),
    ("-target-feature -target-cpu -target-abi -triple", "", Value::Unknown),
    ("-target --target", "--target=", Value::Text),
    ("--std", "-std=", Value::Text),
    ("-I --include-directory", "-I", Value::Folder),
    ("-isystem-after -iwithsysroot -ivfsoverlay -imultilib -imultiarch", "", Value::Unknown),
    ("-isystem", "-isystem", Value::Folder),
    ("-iquote", "-iquote", Value::Folder),
    ("-idirafter --include-directory-after", "-idirafter", Value::Folder),
    ("-isysroot", "-isysroot", Value::Folder),
    ("--sysroot", "--sysroot=", Value::Folder),
    ("--gcc-toolchain -gcc-toolchain", "--gcc-toolchain=", Value::Folder),
    ("-iprefix --include-prefix", "-iprefix", Value::Folder),
    ("-iwithprefixbefore --include-with-prefix-before", "-iwithprefixbefore", Value::Text),
    ("-iwithprefix --include-with-prefix", "-iwithprefix", Value::Text),
    ("-include-pch", "--include=", Value::Precompiled),
    ("-include --include", "--include=", Value::Header),
    ("-imacros --imacros", "--imacros=", Value::Header),
    ("-x --language", "", Value::Language),
    ("-Xpreprocessor", "", Value::ForPreprocessor),
    ("-Xclang= -Xclang", "", Value::ForFrontEnd),
    ("-Xlinker -Wl,", "", Value::ForLinker),
    ("-load -plugin-arg -add-plugin", "", Value::Unknown),
    (
        "-o --output -MF -MT -MQ -MJ -L -l -z -Xassembler -Xanalyzer -mllvm --param -dumpbase-ext \
         -dumpbase -dumpdir -aux-info --serialize-diagnostics -dependency-file",
        "",
        Value::Harmless,
    ),
    ("-arch -B -A -specs= -specs --specs --config -mthread-model -wrapper", "", Value::Unknown),
];

/// The long spellings of flags without a value.
pub const SYNONYMS: &[(&str, &str)] = &[
    ("--ansi", "-ansi"),
    ("--no-standard-includes", "-nostdinc"),
    ("--optimize", "-O"),
    ("--signed-char", "-fsigned-char"),
    ("--trigraphs", "-trigraphs"),
    ("--unsigned-char", "-funsigned-char"),
];

/// The flags that bear only on diagnostics, output files, linking, or how the same program is
/// turned into code. Each `-fno-` and `-mno-` counts as its opposite. They are looked up first.
pub const HARMLESS: &str = "-c -S -E -P -v -w -H -pipe -W* -g* -M* -p -pg -pedantic* --pedantic* \
    --compile --verbose --debug* --all-warnings --extra-warnings -save-temps* --save-temps* \
    --coverage -Qunused-arguments -R* -no-canonical-prefixes -integrated-as -no-integrated-as \
    -emit-pch -emit-llvm -static* -shared* -pie -no-pie -rdynamic -s -nostdlib -nostartfiles \
    -nodefaultlibs -fuse-ld=* -fuse-linker-plugin -fdiagnostics-* -fcolor-diagnostics \
    -fansi-escape-codes -fcaret-diagnostics -fmessage-length=* -fmax-errors=* -ferror-limit=* \
    -fshow-* -fsyntax-only -fanalyzer -ftime-* -fdump-* -fopt-info* -fstack-usage -fpch-* \
    -fdebug-* -fdwarf* -fvar-tracking* -feliminate-unused-* -fstandalone-debug \
    -ffile-prefix-map=* -fmacro-prefix-map=* -frecord-* -frandom-seed=* -fident -fverbose-asm \
    -flto* -ffat-lto-objects -ffunction-sections -fdata-sections -fvisibility* -fplt -fcommon \
    -fsemantic-interposition -ftls-model=* -faddrsig -fomit-frame-pointer -funwind-tables \
    -fasynchronous-unwind-tables -fstack-clash-protection -fstack-check* -fconserve-stack \
    -fstrict-aliasing -fdelete-null-pointer-checks -finline-* -funroll-* -ftree-* -fipa-* \
    -fvectorize -fslp-vectorize -falign-* -fjump-tables -foptimize-sibling-calls -freorder-* \
    -fschedule-* -fgcse* -fmerge-constants -fzero-initialized-in-bss -fzero-call-used-regs=* \
    -fprofile-* -ftest-coverage -fcoverage-* -ffp-contract=off -finput-charset=UTF-8 \
    -fexec-charset=UTF-8 -momit-leaf-frame-pointer -mred-zone -mindirect-branch* \
    -mfunction-return=* -mretpoline* -mharden-sls=* -mpreferred-stack-boundary=* -mrelax \
    -mrecord-mcount -mfentry -mthumb-interwork";

/// The flags without a value that define macros, or choose the dialect or the machine. Each `-fno-`
/// counts as its opposite.
pub const MEANINGFUL: &str = "-std=* -ansi -O* -m* -pthread -nostdinc -nostdlibinc \
    -nobuiltininc -undef -trigraphs -ftrigraphs -fdigraphs -fwrapv -fstrict-overflow \
    -fsigned-char -funsigned-char -fshort-enums -fshort-wchar -fpack-struct* -fms-extensions \
    -fms-compatibility* -fdeclspec -fasm -fgnu-keywords -fgnuc-version=* -fgnu89-inline -fblocks \
    -fdollars-in-identifiers -ffreestanding -fhosted -fbuiltin* -fexceptions -fopenmp -fpic -fPIC \
    -fpie -fPIE -fstack-protector* -fcf-protection* -fmath-errno -ffast-math -ffinite-math-only \
    -fstrict-flex-arrays=* -fbracket-depth=* -finline -flax-vector-conversions*";

/// Of those, the ones whose macros are honoured while arithmetic stays that of IEEE.
pub const LOOSE_ARITHMETIC: &str = "-ffast-math -ffinite-math-only -Ofast";

/// What makes the linker bind a name to something else.
pub const REBINDING: &str = "--wrap* -wrap* --defsym* -defsym* -e --entry*";

/// The endings of the other files that a command may compile or link.
pub const INPUTS: &str = "c i cc cpp cxx s S o obj lo a so";
