/// A small request makes dozens of allocations, which the C libraries serve slowly, musl above all.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    localcos::cli_main()
}
