fn main() -> std::process::ExitCode {
    localcos::cli_main()
}
