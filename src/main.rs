#[global_allocator]
static ALLOCATOR: pdsan::Allocator = pdsan::Allocator;

fn main() -> std::process::ExitCode {
    pdsan::run_command_line()
}
