//! Reads a `multipart/form-data` upload. The fields are read into memory, and then the file is streamed.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::body::Body;
use futures_util::{StreamExt, TryStreamExt, future, stream};
use http::header;
use multer::{Field, Multipart};
use parking_lot::Mutex;

use super::body::{BufferReservation, RequestBody};
use crate::dialect::{ByteStream, Head};
use crate::model::text::decode;
use crate::model::{Case, Code, Error, Form, Result, ensure};

const MAX_FIELDS: usize = 200;
/// Limits the key and the file name, and therefore the size to which `${filename}` can expand. The dialect's own key
/// limit is applied after the signature has been verified.
const MAX_NAME_LENGTH: usize = 2048;
const MAX_POLICY_LENGTH: usize = 64 * 1024;
/// Limits the bytes of a form that are not file content, and therefore the bytes that the parser may buffer.
const MAX_OVERHEAD: usize = 2 << 20;

pub struct FormFile {
    /// The file name without its directories, or `None` if the name is missing, empty or not UTF-8.
    pub name: Option<String>,
    pub content_type: Option<String>,
    pub chunks: ByteStream,
}

impl From<multer::Error> for Error {
    fn from(error: multer::Error) -> Self {
        match &error {
            multer::Error::StreamReadFailed(cause) if let Some(own) = cause.downcast_ref::<Self>() => own.clone(),
            _ => Code::MalformedPOSTRequest.because(format!("the form is malformed: {error}")),
        }
    }
}

pub fn wrong_file_count() -> Error {
    Code::IncorrectNumberOfFilesInPostRequest
        .because("the form needs exactly one field named file, after all the others")
}

fn is_file(field: &Field<'_>) -> bool {
    field.name().is_some_and(|name| name.eq_ignore_ascii_case("file"))
}

/// Returns the file's name without its directories. RFC 7578 forbids `filename*`, but it is accepted because .NET and
/// older Python clients send it for a non-ASCII name.
fn file_name(file: &Field<'_>) -> Option<String> {
    let disposition = String::from_utf8_lossy(file.headers().get(header::CONTENT_DISPOSITION)?.as_bytes());
    let mut is_quoted = false;
    let mut parameters = disposition.split(|character| {
        is_quoted ^= character == '"';
        character == ';' && !is_quoted
    });
    let extended = parameters.find_map(|parameter| {
        let (name, value) = parameter.split_once('=')?;
        let (charset, rest) = value.trim().trim_matches('"').split_once('\'')?;
        let is_utf8_name = name.trim().eq_ignore_ascii_case("filename*") && charset.eq_ignore_ascii_case("utf-8");
        decode(rest.split_once('\'')?.1).filter(|_| is_utf8_name)
    });
    let path = extended.as_deref().or(file.file_name())?;
    path.rsplit(['/', '\\']).next().filter(|name| !name.is_empty()).map(str::to_owned)
}

/// Returns the form's `key` field, with `${filename}` replaced by the file's name.
pub fn expanded_key(form: &Form, file: &FormFile) -> Result<String> {
    let key = form.require("key").map_err(|error| error.in_case(Case::FormKeyMissing))?;
    let can_expand = file.name.is_some() || !key.contains("${filename}");
    ensure!(
        can_expand,
        Code::InvalidArgument,
        "the key contains ${filename}, and the file's name is missing or not UTF-8"
    );
    let file_name = file.name.as_deref().unwrap_or_default();
    let is_short = key.len().max(file_name.len()) <= MAX_NAME_LENGTH;
    ensure!(is_short, Code::KeyTooLong, "the form's key or file name is much longer than a key may be");
    Ok(key.replace("${filename}", file_name))
}

/// Reads a form up to the start of its file. Returns the key, if the form is valid, and a body that replays the form
/// from its first byte. `control/faults/` uses this to learn the key before the request is served.
pub async fn peek_key(head: &Head, body: Body) -> (Option<String>, Body) {
    let shared = Arc::new(Mutex::new((RequestBody::new(body, &head.headers), Vec::new())));
    let source = shared.clone();
    let recorded = stream::poll_fn(move |cx| {
        let (body, seen) = &mut *source.lock();
        body.poll_next_unpin(cx).map(|chunk| chunk.inspect(|chunk| seen.push(chunk.clone())))
    });
    let key = read(head, recorded.boxed()).await.ok().and_then(|(form, file)| expanded_key(&form, &file?).ok());
    let seen = std::mem::take(&mut shared.lock().1);
    let rest = stream::poll_fn(move |cx| shared.lock().0.poll_next_unpin(cx));
    (key, Body::from_stream(stream::iter(seen).chain(rest)))
}

/// Reads the fields that come before the file, and returns them with the file as a stream. The fields of a form
/// without a file are returned too, because they tell in which dialect to refuse that form.
pub async fn read(head: &Head, body: ByteStream) -> Result<(Form, Option<FormFile>)> {
    let boundary =
        multer::parse_boundary(head.header(header::CONTENT_TYPE).unwrap_or_default()).map_err(|cause| match cause {
            multer::Error::NoBoundary => cause.into(),
            _ => Code::RequestIsNotMultiPartContent.because("a POST to a bucket must be multipart/form-data"),
        })?;
    // `overhead` is the number of bytes read, minus the bytes that have been passed on as file content.
    let overhead = Arc::new(AtomicUsize::new(0));
    let (counter, mut reservation) = (overhead.clone(), BufferReservation::default());
    let bounded = body.and_then(move |chunk| {
        let buffered = counter.fetch_add(chunk.len(), Ordering::Relaxed) + chunk.len();
        future::ready(if buffered > MAX_OVERHEAD {
            Err(Code::MalformedPOSTRequest
                .because("the form has more than 2 MiB of data apart from its file")
                .in_case(Case::FormFieldsTooLarge))
        } else {
            reservation.grow_to(buffered).map(|()| chunk)
        })
    });
    let (mut parts, mut form) = (Multipart::new(bounded, boundary), Form::default());
    let file = loop {
        let Some(field) = parts.next_field().await? else { return Ok((form, None)) };
        if is_file(&field) {
            break field;
        }
        let name = field.name().unwrap_or_default().to_ascii_lowercase();
        ensure!(form.0.len() < MAX_FIELDS, Code::MalformedPOSTRequest, "the form has more than 200 fields");
        // A repeated field is rejected, because the form's policy would check one value while the object might get the
        // other.
        ensure!(form.get(&name).is_none(), Code::InvalidArgument, "the form has two fields of the same name");
        let value = String::from_utf8(field.bytes().await?.into())
            .map_err(|_| Code::MalformedPOSTRequest.because("a form field is not UTF-8"))?;
        ensure!(
            name != "policy" || value.len() <= MAX_POLICY_LENGTH,
            Code::InvalidPolicyDocument,
            "the form's policy field is over 64 KiB"
        );
        form.0.push((name, value));
    };
    let name = file_name(&file);
    let content_type = file.content_type().map(ToString::to_string);
    let chunks = stream::try_unfold((file, parts, overhead), |(mut file, mut parts, overhead)| async move {
        if let Some(chunk) = file.chunk().await? {
            overhead.fetch_sub(chunk.len(), Ordering::Relaxed);
            return Ok(Some((chunk, (file, parts, overhead))));
        }
        drop(file);
        // Fields after the file, such as a submit button, are ignored.
        while let Some(later) = parts.next_field().await? {
            if is_file(&later) {
                return Err(wrong_file_count());
            }
        }
        Ok(None)
    });
    Ok((form, Some(FormFile { name, content_type, chunks: chunks.boxed() })))
}
