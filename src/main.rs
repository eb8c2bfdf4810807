// The system's allocator is LLVM's, whose freed modules leave it fragmented and slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    pdsan::run_command_line()
}
