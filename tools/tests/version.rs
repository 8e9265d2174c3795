//! Having a test here also makes cargo build the program for the tests in `tests/` at the root.

#[test]
fn version_is_the_packages() {
    let mut program = assert_cmd::Command::new(env!("CARGO_BIN_EXE_nexsplat"));
    program.arg("--version").assert().success().stdout(format!("nexsplat {}\n", env!("CARGO_PKG_VERSION")));
}
