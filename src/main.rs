fn main() -> std::process::ExitCode {
    saltus::main()
}
