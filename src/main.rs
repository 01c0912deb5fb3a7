//! The `chronodec` program.

fn main() -> std::process::ExitCode {
    chronodec::command::execute(std::env::args_os().collect()).into()
}
