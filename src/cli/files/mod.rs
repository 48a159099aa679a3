//! The file commands `ls`, `cp`, `cat` and `rm`, which work on the objects of a running server.
//!
//! Start reading at [`FileCommand`] in this file. `copy.rs` implements `cp`, and `client.rs` calls the server's routes
//! (`control/objects/`). `local.rs` keeps a download inside its destination folder.

mod address;
mod client;
mod copy;
mod failures;
mod local;
mod progress;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::Subcommand;

use self::address::Address;
use self::client::{Client, Listing};
use self::failures::{Failures, announce};
use super::log::print_message;
use crate::Config;
use crate::model::text::OneLine;

#[derive(Subcommand)]
pub enum FileCommand {
    /// List the buckets of a running server, or the objects whose keys start with a prefix
    #[command(after_help = "Examples:\n  localcos ls\n  localcos ls -r cos://demo/photos/")]
    Ls {
        /// List the objects in deeper folders too
        #[arg(short, long)]
        recursive: bool,
        #[arg(value_name = "ADDRESS", help = "cos://BUCKET/PREFIX or oss://BUCKET/PREFIX")]
        address: Option<Address>,
    },
    /// Upload files to a running server, download objects from it, or copy objects within it
    #[command(
        after_help = "Examples:\n  localcos cp cat.jpg cos://demo/photos/\n  localcos cp -r oss://photos/2030 backup"
    )]
    Cp {
        /// Copy everything in a folder
        #[arg(short, long)]
        recursive: bool,
        #[arg(
            value_name = "SOURCE",
            required = true,
            help = "A file, a folder, cos://BUCKET/KEY, oss://BUCKET/KEY, or - for standard input"
        )]
        sources: Vec<OsString>,
        /// A file, a folder, an address, or - for standard output
        #[arg(value_name = "DESTINATION")]
        destination: OsString,
    },
    /// Write objects of a running server to standard output
    #[command(after_help = "Example:\n  localcos cat cos://demo/report.txt")]
    Cat {
        #[arg(value_name = "ADDRESS", required = true, help = "cos://BUCKET/KEY or oss://BUCKET/KEY")]
        addresses: Vec<Address>,
    },
    /// Delete objects from a running server
    #[command(after_help = "Examples:\n  localcos rm cos://demo/report.txt\n  localcos rm -r cos://demo/logs")]
    Rm {
        /// Delete everything in a folder
        #[arg(short, long)]
        recursive: bool,
        #[arg(value_name = "ADDRESS", required = true, help = "cos://BUCKET/KEY or oss://BUCKET/KEY")]
        addresses: Vec<Address>,
    },
}

impl FileCommand {
    pub async fn run(self, config: &Config) -> io::Result<ExitCode> {
        let (client, mut failures) = (&mut Client::connect(config).await?, Failures::default());
        let outcome = match self {
            Self::Ls { address: None, .. } => list_buckets(client).await,
            Self::Ls { address: Some(prefix), recursive } => list_objects(client, prefix, recursive).await,
            Self::Cp { recursive, sources, destination } => {
                copy::run(client, &mut failures, &sources, &destination, recursive).await
            }
            Self::Cat { addresses } => print_objects(client, &mut failures, &addresses).await,
            Self::Rm { recursive, addresses } => remove(client, &mut failures, &addresses, recursive).await,
        };
        match outcome {
            // A reader such as `head` closes the pipe when it has read enough.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
            _ => Ok(failures.exit_code()),
        }
    }
}

async fn list_buckets(client: &mut Client) -> io::Result<()> {
    client.buckets().await?.iter().try_for_each(|bucket| writeln!(io::stdout(), "{}://{}", bucket.dialect, bucket.name))
}

async fn list_objects(client: &mut Client, prefix: Address, is_recursive: bool) -> io::Result<()> {
    let (mut listing, mut is_empty) = (Listing::new(prefix.clone(), is_recursive), true);
    while let Some(page) = listing.next_page(client).await? {
        let mut out = io::BufWriter::new(io::stdout().lock());
        let folders = page.folders.iter().map(|folder| (folder, "", "DIR".to_owned()));
        let objects = page.objects.iter().map(|object| (&object.key, &*object.modified, object.size.to_string()));
        let mut rows: Vec<_> = folders.chain(objects).collect();
        rows.sort_unstable();
        is_empty &= rows.is_empty();
        for (key, modified, size) in rows {
            writeln!(out, "{modified:20} {size:>12} {}", OneLine(key))?;
        }
        out.flush()?;
    }
    if is_empty && !prefix.key.is_empty() {
        return Err(io::Error::other(format!(
            "there is no key in {} that starts with {:?}",
            prefix.bucket, prefix.key
        )));
    }
    Ok(())
}

async fn print_objects(client: &mut Client, failures: &mut Failures, addresses: &[Address]) -> io::Result<()> {
    for address in addresses {
        let printed = async { client.download(address).await?.write_to_standard_output().await };
        failures.check(format_args!("read {address}"), printed.await)?;
    }
    Ok(())
}

async fn remove(
    client: &mut Client,
    failures: &mut Failures,
    addresses: &[Address],
    is_recursive: bool,
) -> io::Result<()> {
    for address in addresses {
        let removed = if is_recursive {
            remove_folder(client, failures, address).await
        } else {
            remove_one(client, address).await
        };
        failures.check(format_args!("delete {address}"), removed)?;
    }
    Ok(())
}

/// As in the vendors' tools, a missing object is not a failure, so that a script can clean up twice.
async fn remove_one(client: &mut Client, object: &Address) -> io::Result<()> {
    if client.delete(object).await? {
        announce(format_args!("delete: {object}"));
    } else if object.key.is_empty() || client.has_keys_under(&object.as_folder()).await? {
        return Err(io::Error::other("it is a bucket or a folder; add -r to delete all of its objects"));
    } else if object.key.contains('*') {
        return Err(io::Error::other("there is no such object, and * is not a wildcard; to delete a folder, use -r"));
    } else {
        print_message(format_args!("there is no object {object}"));
    }
    Ok(())
}

async fn remove_folder(client: &mut Client, failures: &mut Failures, address: &Address) -> io::Result<()> {
    // The address is taken as a folder, so that `rm -r cos://demo/log` cannot delete `logo.png`.
    let (mut listing, mut is_empty) = (Listing::new(address.as_folder(), true), true);
    while let Some(page) = listing.next_page(client).await? {
        for entry in page.objects {
            let object = address.with_key(entry.key);
            let removed = client.delete(&object).await.map(|_| announce(format_args!("delete: {object}")));
            failures.check(format_args!("delete {object}"), removed)?;
            is_empty = false;
        }
    }
    // An object can have the same name as a folder.
    if !address.is_folder() && is_empty {
        remove_one(client, address).await?;
    } else if !address.is_folder() && client.delete(address).await? {
        announce(format_args!("delete: {address}"));
    } else if is_empty {
        print_message(format_args!("there are no objects in {address}"));
    }
    Ok(())
}
