fn main() -> std::process::ExitCode {
    pdsan::run_command_line()
}
