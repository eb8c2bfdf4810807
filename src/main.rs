#[global_allocator]
static ALLOCATOR: pdsan::Allocator = pdsan::Allocator;

/// `std::get_new_handler`. mimalloc has a weak definition that hides the C++ library's and finds
/// no handler, so LLVM's `operator new` would throw through our frames when memory runs out.
#[unsafe(export_name = "_ZSt15get_new_handlerv")]
extern "C" fn get_new_handler() -> extern "C" fn() {
    pdsan::on_failed_new
}

fn main() -> std::process::ExitCode {
    pdsan::run_command_line()
}
