//! The `localcos` command line. Start reading in this file, which parses the arguments and calls the module that
//! implements each subcommand. `flags.rs` defines the settings that all subcommands accept, and `endpoint.rs` finds the
//! server that a subcommand uses.

mod attach;
mod browser;
mod client;
mod command;
mod endpoint;
mod env;
mod files;
mod fixture;
mod flags;
mod log;
mod run;
mod serve;
mod share;
mod shell;
mod verify;

use std::ffi::{OsStr, OsString};
use std::io;
use std::process::ExitCode;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use self::files::FileCommand;
use self::flags::Flags;
use self::shell::Shell;
use crate::Config;
use crate::model::clock::parse_duration;
use crate::model::text::OneLine;

const OVERVIEW: &str = "\
Examples:
  localcos --bucket demo
  localcos run --bucket demo -- pytest

Each flag except --config is also a key of the config file.
Turn a switch off with an equals sign, as in --strict=false.";
const FREE_PORT: &str = "127.0.0.1:0";
/// The settings that are used by every subcommand that connects to a running server.
const CLIENT_SETTINGS: [&str; 4] = ["listen", "config", "secret_id", "secret_key"];

/// A local stand-in for Tencent Cloud Object Storage (COS) and Alibaba OSS.
#[derive(Parser)]
#[command(name = "localcos", version, after_help = OVERVIEW)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server until Ctrl-C or SIGTERM (the default command)
    #[command(after_help = "Example:\n  localcos serve --bucket demo --data ./storage")]
    Serve,
    /// Start a server on a free port, run COMMAND against it, and exit with COMMAND's status
    #[command(after_help = "Examples:\n  localcos run --bucket demo -- pytest\n  localcos run --attach -- npm run dev")]
    Run {
        #[arg(long, value_name = "URL", num_args = 0..=1, require_equals = true, default_missing_value = "", help = "Use a running server instead of starting a new one [default: LOCALCOS_URL, or the listen address]")]
        attach: Option<String>,
        /// The program to run
        #[arg(value_name = "COMMAND")]
        program: OsString,
        /// The arguments for the program
        #[arg(value_name = "ARGUMENT", trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Print the environment variables that point SDKs at a running server
    #[command(after_help = "Examples:\n  eval \"$(localcos env)\"\n  localcos env --shell dotenv > .env.localcos")]
    Env {
        /// The shell that will evaluate the output
        #[arg(long, default_value = crate::system::DEFAULT_SHELL, ignore_case = true)]
        shell: Shell,
    },
    /// Open Chrome, Edge or Chromium in a temporary profile that sends storage requests to a running server
    #[command(after_help = "Example:\n  localcos browser http://localhost:3000")]
    Browser {
        /// The page to open [default: the console]
        url: Option<String>,
        /// Print the browser's flags as a JSON array instead of opening the browser
        #[arg(long, conflicts_with_all = ["url", "browser_flags"])]
        print: bool,
        /// Extra flags to pass to the browser
        #[arg(value_name = "FLAG", last = true)]
        browser_flags: Vec<OsString>,
    },
    #[command(flatten)]
    Files(FileCommand),
    /// Print a presigned URL, for use with a plain HTTP client such as curl
    #[command(after_help = "Example:\n  localcos presign GET demo/report.pdf --expires 10m")]
    Presign {
        /// GET, PUT, HEAD, DELETE or POST
        #[arg(value_parser = ["GET", "PUT", "HEAD", "DELETE", "POST"], ignore_case = true, hide_possible_values = true)]
        method: String,
        /// The bucket and the object's key; for an OSS bucket, put oss:// in front
        #[arg(value_name = "BUCKET/KEY")]
        object: String,
        /// How long the URL is valid
        #[arg(long, value_name = "DURATION", default_value = "1h", value_parser = parse_duration)]
        expires: Duration,
    },
    /// Print the smallest policy that allows the signed requests that a running server has seen
    #[command(
        after_help = "Examples:\n  localcos policy > policy.json\n  localcos policy --grammar oss caller=uploader"
    )]
    Policy {
        /// The policy's syntax [default: that of the newest request]
        #[arg(long, value_parser = ["cos", "oss", "s3"], ignore_case = true)]
        grammar: Option<String>,
        /// Use only the requests that pass these filters of the journal, such as bucket=photos or status=2*
        #[arg(value_name = "FILTER")]
        filters: Vec<String>,
    },
    /// Exit with status 0 if the server is ready
    #[command(after_help = "Example:\n  localcos health --listen 127.0.0.1:9400")]
    Health,
    /// Check every object in --data against its checksums, and list the damaged objects
    #[command(after_help = "Example:\n  localcos verify --data ./storage")]
    Verify,
    /// Run a server for tests (started by the pytest plugin and the npm package)
    #[command(hide = true)]
    Fixture,
    /// Handle the system calls of processes that outlive run (started by run)
    #[command(hide = true)]
    Keeper { hooks: std::path::PathBuf },
}

#[must_use]
pub fn main() -> ExitCode {
    let matches = Cli::command().try_get_matches().unwrap_or_else(|error| {
        let lenient = Cli::command().ignore_errors(true).try_get_matches();
        if error.use_stderr() && lenient.is_ok_and(|matches| matches.subcommand_name() == Some("env")) {
            if cfg!(windows) { Shell::Powershell } else { Shell::Sh }.print_failure();
        }
        error.exit()
    });
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let shell = if let Some(Command::Env { shell }) = cli.command { Some(shell) } else { None };
    let status = run(cli, &matches).unwrap_or_else(|error| {
        let mut message = OneLine(&error.to_string()).to_string();
        if let Some(shell) = shell {
            shell.print_failure();
            message += "; no variable was set, so programs may reach the real cloud";
        }
        log::print_message(message);
        ExitCode::FAILURE
    });
    log::finish();
    status
}

/// Makes glibc keep more freed memory. By default, glibc returns free memory to the system once there is 128 KiB of it,
/// so an upload's buffers would cause page faults repeatedly. This function allocates and frees one larger block, which
/// raises that threshold to twice the block's size; see `M_MMAP_THRESHOLD` in mallopt(3).
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
}

fn run(Cli { command, mut flags }: Cli, matches: &ArgMatches) -> io::Result<ExitCode> {
    let command = command.unwrap_or(Command::Serve);
    if let Command::Keeper { hooks } = &command {
        return crate::capture::supervise_orphans(hooks).map(|()| ExitCode::SUCCESS);
    }
    if matches!(command, Command::Run { .. } | Command::Fixture) {
        crate::capture::preload_system_roots();
    }
    log::start();
    keep_freed_memory();
    let mut config = flags.read_file()?;
    let configured_host = endpoint::server_host(&config);
    adapt_file_settings(&mut config, &command, &flags)?;
    let config = flags.apply(config)?;
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    match command {
        Command::Run { attach, program, arguments } => {
            reject_switch_value_as_program(&program)?;
            let mut child = crate::system::command(&program);
            child.args(arguments);
            let Some(url) = attach else { return runtime.block_on(run::run(config, &configured_host, child)) };
            if program.to_string_lossy().starts_with("http://") {
                return Err(io::Error::other("write the server's URL with an equals sign, as in --attach=URL"));
            }
            warn_of_unused_flags(matches, "--attach", &["allow_outbound", "unset", "capture", "offline"]);
            let url = Some(url).filter(|url| !url.trim().is_empty()).or_else(|| {
                let url = inherited_url()?;
                if matches.value_source("listen") == Some(ValueSource::CommandLine) {
                    tracing::warn!("--attach reads the server's address from LOCALCOS_URL, not from --listen; to choose another server, write --attach=URL");
                }
                Some(url)
            });
            let host = endpoint::host_in_url(&url.unwrap_or_else(|| endpoint::server_host(&config)))?;
            return runtime.block_on(attach::run(&config, &host, child));
        }
        Command::Browser { print: false, url, browser_flags } => {
            warn_of_unused_flags(matches, "browser", &[]);
            return runtime.block_on(browser::open(&config, url, &browser_flags));
        }
        Command::Env { shell } => {
            warn_of_unused_flags(matches, "env", &["unset", "capture"]);
            return runtime.block_on(env::print(&config, shell));
        }
        Command::Files(command) => {
            warn_of_unused_flags(matches, matches.subcommand_name().unwrap_or_default(), &[]);
            return runtime.block_on(command.run(&config));
        }
        Command::Verify => return verify::verify(&config),
        Command::Browser { print: true, .. } => runtime.block_on(browser::print(&config))?,
        Command::Fixture => runtime.block_on(fixture::serve(config))?,
        Command::Serve => runtime.block_on(serve::serve(&config))?,
        Command::Presign { method, object, expires } => client::presign(&config, &method, &object, expires)?,
        Command::Policy { grammar, filters } => {
            warn_of_unused_flags(matches, "policy", &[]);
            runtime.block_on(client::policy(&config, grammar.as_deref(), &filters))?;
        }
        Command::Health => runtime.block_on(client::health(&config))?,
        Command::Keeper { .. } => {}
    }
    Ok(ExitCode::SUCCESS)
}

/// Returns the URL that an enclosing `run` or an earlier `env` has set.
fn inherited_url() -> Option<String> {
    std::env::var("LOCALCOS_URL").ok().filter(|url| !url.trim().is_empty())
}

/// Adjusts the config file's settings for `command`. Flags and variables are applied afterwards, and override the
/// result.
fn adapt_file_settings(config: &mut Config, command: &Command, flags: &Flags) -> io::Result<()> {
    match command {
        // A long-running server may use the same config file, so `run` must not use that server's ports or its
        // `--share` folder.
        Command::Run { attach: None, .. } => {
            (config.listen, config.dns, config.share) = (vec![FREE_PORT.to_owned()], None, None);
        }
        Command::Env { .. }
        | Command::Browser { .. }
        | Command::Files(_)
        | Command::Presign { .. }
        | Command::Policy { .. }
        | Command::Health => {
            if let Some(url) = inherited_url().filter(|_| !flags.has_listen()) {
                let host =
                    endpoint::host_in_url(&url).map_err(|error| io::Error::other(format!("LOCALCOS_URL: {error}")))?;
                config.listen = vec![host];
            }
        }
        _ => {}
    }
    Ok(())
}

/// Warns about each command-line flag that has no effect on `client`, a subcommand that connects to a running server.
/// Variables and the config file are not checked, because the server and such subcommands often share them.
fn warn_of_unused_flags(matches: &ArgMatches, client: &str, also_used: &[&str]) {
    let settings = <Flags as clap::Args>::augment_args(clap::Command::new("settings"));
    for flag in settings.get_arguments() {
        let (id, name) = (flag.get_id().as_str(), flag.get_long().unwrap_or_default());
        let is_used = CLIENT_SETTINGS.contains(&id) || also_used.contains(&id);
        if !is_used && matches.value_source(id) == Some(ValueSource::CommandLine) {
            tracing::warn!("--{name} has no effect with {client}; pass it to the server instead");
        }
    }
}

/// Refuses `run --strict true -- COMMAND`. A switch takes its value only after an equals sign, so that line would run the
/// program `true` instead of the command, and report success.
fn reject_switch_value_as_program(program: &OsStr) -> io::Result<()> {
    let arguments: Vec<_> = std::env::args_os().collect();
    let Some(end) = arguments.iter().position(|argument| argument == "--") else { return Ok(()) };
    match arguments.split_at(end) {
        ([.., flag, value], [_, command, ..])
            if value == program
                && command != program
                && let (Some(flag), Some(value)) = (flag.to_str(), value.to_str())
                && flag.starts_with("--")
                && !flag.contains('=')
                && flags::parse_bool(value).is_ok() =>
        {
            Err(io::Error::other(format!("write a switch's value with an equals sign, as in {flag}={value}")))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_server_flag_is_under_a_heading() {
        for flag in Cli::command().get_arguments().filter(|flag| flag.is_global_set()) {
            assert!(flag.get_help_heading().is_some(), "{} has no help_heading", flag.get_id());
        }
    }

    #[test]
    fn every_command_has_an_example_that_parses() {
        let cli = Cli::command();
        for command in cli.get_subcommands().filter(|command| !command.is_hide_set()).chain([&cli]) {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> =
                help.lines().filter_map(|line| line.find("localcos ").map(|at| &line[at..])).collect();
            assert!(!examples.is_empty(), "{} has no example", command.get_name());
            for example in examples {
                // What follows one of these characters belongs to the shell.
                let words = example.split([')', '>']).next().unwrap().split_whitespace();
                assert!(Cli::try_parse_from(words).is_ok(), "{example}");
            }
        }
    }
}
