//! The commands.

mod client;
mod flags;
mod serve;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, Subcommand};

use self::flags::Flags;
use crate::model::clock::parse_duration;
use crate::model::text::OneLine;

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
    /// Serve until SIGINT or SIGTERM (the default)
    Serve,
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
}

#[must_use]
pub fn main() -> ExitCode {
    run(Cli::parse()).unwrap_or_else(|error| {
        // With standard error closed, the exit status is all that is left to say.
        writeln!(io::stderr(), "localcos: {}", OneLine(&error.to_string())).ok();
        ExitCode::FAILURE
    })
}

fn run(cli: Cli) -> io::Result<ExitCode> {
    let config = cli.flags.into_config()?;
    tracing_subscriber::fmt().with_writer(io::stderr).with_target(false).log_internal_errors(false).init();
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    match cli.command.unwrap_or(Command::Serve) {
        Command::Serve => runtime.block_on(serve::serve(config))?,
        Command::Presign { method, object, expires } => client::presign(&config, &method, &object, expires)?,
        Command::Health => runtime.block_on(client::health(&config))?,
    }
    Ok(ExitCode::SUCCESS)
}
