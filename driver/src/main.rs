//! The `espalier` command.

fn main() {
    espalier::cli::main()
}
