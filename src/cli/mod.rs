//! The commands.

mod client;
mod fixture;
mod flags;
mod log;
mod run;
mod serve;
mod shell;
mod verify;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, Subcommand};

use self::flags::Flags;
use self::shell::Shell;
use crate::model::clock::parse_duration;
use crate::model::text::OneLine;

const FREE_PORT: &str = "127.0.0.1:0";

/// A local stand-in for Tencent Cloud Object Storage (COS).
#[derive(Parser)]
#[command(name = "localcos", version)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Serve until Ctrl-C or SIGTERM (the default)
    Serve,
    /// Serve on a free port for the life of COMMAND, and exit with its status
    Run {
        #[arg(value_name = "COMMAND")]
        program: OsString,
        #[arg(value_name = "ARGUMENT", trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Print the variables that point SDKs at a running server
    Env {
        /// The shell that will evaluate them
        #[arg(long, default_value = crate::system::USUAL_SHELL, ignore_case = true)]
        shell: Shell,
    },
    /// Print a signed URL, so that curl is enough
    Presign {
        /// GET, PUT, HEAD, DELETE or POST
        #[arg(value_parser = ["GET", "PUT", "HEAD", "DELETE", "POST"], ignore_case = true, hide_possible_values = true)]
        method: String,
        #[arg(value_name = "BUCKET/KEY")]
        object: String,
        /// How long the URL is valid
        #[arg(long, value_name = "DURATION", default_value = "1h", value_parser = parse_duration)]
        expires: Duration,
    },
    /// Exit 0 if the server is ready
    Health,
    /// Check every object in --data against its checksums, and list the damaged ones
    Verify,
    /// Started by the pytest plugin and the npm package
    #[command(hide = true)]
    Fixture,
    /// Started by run, for the processes that outlive it
    #[command(hide = true)]
    Keeper { hooks: std::path::PathBuf },
}

#[must_use]
pub fn main() -> ExitCode {
    run(Cli::parse()).unwrap_or_else(|error| {
        // With standard error closed, the exit status is all that is left to say.
        writeln!(io::stderr(), "localcos: {}", OneLine(&error.to_string())).ok();
        ExitCode::FAILURE
    })
}

/// glibc returns free memory to the system once it has 128 KiB, so an upload's buffers would be faulted in again and
/// again. Freeing one larger block raises that limit to twice the block's size; see `M_MMAP_THRESHOLD` in mallopt(3).
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
}

fn run(cli: Cli) -> io::Result<ExitCode> {
    let command = cli.command.unwrap_or(Command::Serve);
    let listen = match command {
        Command::Keeper { hooks } => return crate::capture::keep(&hooks).map(|()| ExitCode::SUCCESS),
        Command::Serve | Command::Verify | Command::Fixture => None,
        Command::Run { .. } => Some(FREE_PORT.to_owned()),
        // Under `run`, and after `env`, these find that server.
        Command::Env { .. } | Command::Presign { .. } | Command::Health => std::env::var("LOCALCOS_URL")
            .ok()
            .map(|url| url.trim_start_matches("http://").trim_end_matches('/').to_owned()),
    };
    log::start();
    keep_freed_memory();
    let config = cli.flags.into_config(listen)?;
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    match command {
        Command::Run { program, arguments } => return runtime.block_on(run::run(config, &program, &arguments)),
        Command::Verify => return verify::verify(&config),
        Command::Env { shell } => runtime.block_on(client::env(&config, shell))?,
        Command::Fixture => runtime.block_on(fixture::serve(config))?,
        Command::Serve => runtime.block_on(serve::serve(config))?,
        Command::Presign { method, object, expires } => client::presign(&config, &method, &object, expires)?,
        Command::Health => runtime.block_on(client::health(&config))?,
        Command::Keeper { .. } => {}
    }
    Ok(ExitCode::SUCCESS)
}
