//! `localcos verify`

use std::io::{self, Write};
use std::process::ExitCode;

use crate::model::object::VersionId;
use crate::model::text::OneLine;
use crate::store::verify::{self, Damage, Holder};
use crate::{Config, dialect};

pub fn verify(config: &Config) -> io::Result<ExitCode> {
    let data = config.data.as_ref().ok_or_else(|| io::Error::other("verify needs --data DIR"))?;
    let (mut out, mut damaged) = (io::stdout().lock(), 0);
    let checked = verify::verify(data, |Damage { bucket, key, holder, cause }| {
        damaged += 1;
        let which = match holder {
            Holder::Version(VersionId::Null) => String::new(),
            Holder::Version(version) => format!(" (version {})", dialect::of(bucket.vendor).version_text(version)),
            Holder::Part { upload, number } => format!(" (part {number} of upload {upload})"),
        };
        writeln!(out, "damaged: {}/{}{which}: {cause}", bucket.name, OneLine(&key))
    });
    writeln!(out, "{} checked, {damaged} damaged", checked.map_err(io::Error::other)?)?;
    Ok(if damaged == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
