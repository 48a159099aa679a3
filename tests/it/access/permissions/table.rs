//! The table of operations whose permissions `mod.rs` tests. Each operation has one row, with a request that succeeds
//! when the bucket's owner sends it.

use crate::support::accounts::Key;
use crate::support::data::{content_md5, etag};
use crate::support::documents::{self, Document, tag};
use crate::support::form::PostForm;
use crate::support::images::{png, quadrants};
use crate::support::multipart::Upload;
use crate::support::oss_settings;
use crate::support::schemes::{OSS_ENDPOINT, Scheme};
use crate::support::{Request, Server};

/// The body of the object `key`, and of the first part of the multipart upload to the key `parts`.
pub const SECRET: &str = "for the owner only";

/// The values that a row needs to build its request.
pub struct Context<'a> {
    pub server: &'a Server,
    pub upload: &'a Upload<'a>,
    /// The key to sign with. `None` means an anonymous caller.
    pub caller: Option<&'a Key>,
}

/// The callers who may use an operation, in addition to the owner and to callers who were granted the operation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpenTo {
    Nobody,
    /// Any root account may use the operation on its own behalf.
    Roots,
    /// Any permanent key may use the operation on its own behalf.
    PermanentKeys,
    /// Any key may use the operation, whatever the key's policy says.
    AnyKey,
    /// Even anonymous callers may use the operation. A CORS preflight needs this, because a browser cannot sign it.
    All,
}

pub struct Row {
    /// The operation's name in the journal and in `docs/operations.md`.
    pub name: String,
    /// The actions that a policy must allow.
    pub actions: Vec<String>,
    pub open_to: OpenTo,
    /// The extra set-up for this row, which runs after the common steps of `set_up` in `mod.rs`.
    pub prepare: Box<dyn Fn(&Server)>,
    pub request: Box<dyn Fn(&Context) -> Request>,
    /// The query of an OSS request that shows the operation's effect, if the common snapshot does not show it.
    pub shown_by: Vec<(&'static str, &'static str)>,
}

impl Row {
    /// Creates a row whose `request` function signs the request itself, for example because the signature is in the
    /// body.
    fn self_signed(name: &str, request: impl Fn(&Context) -> Request + 'static) -> Self {
        let (name, actions) = (name.to_owned(), vec![name.to_owned()]);
        Self {
            name,
            actions,
            open_to: OpenTo::Nobody,
            prepare: Box::new(|_| ()),
            request: Box::new(request),
            shown_by: Vec::new(),
        }
    }

    fn actions(self, actions: &[&str]) -> Self {
        Self { actions: actions.iter().map(ToString::to_string).collect(), ..self }
    }

    fn open_to(self, open_to: OpenTo) -> Self {
        Self { open_to, ..self }
    }

    fn shown_by(self, query: &[(&'static str, &'static str)]) -> Self {
        Self { shown_by: query.to_vec(), ..self }
    }

    fn with_set_up(self, prepare: impl Fn(&Server) + 'static) -> Self {
        Self { prepare: Box::new(prepare), ..self }
    }

    /// Adds a set-up step that stores the sample bucket configuration `name` from `support/documents.rs`.
    fn with_document(self, name: &'static str) -> Self {
        self.with_set_up(move |server| {
            Document::named(name).prepare(server);
            Document::named(name).store(server);
        })
    }
}

/// Creates a row whose request is signed for COS with the caller's key.
fn row(name: &str, request: impl Fn(&Context) -> Request + 'static) -> Row {
    Row::self_signed(name, move |context| match context.caller {
        Some(key) => request(context).signed_by(key),
        None => request(context).anonymous(),
    })
}

pub fn batch_delete(server: &Server, keys: &[&str]) -> Request {
    let body = tag("Delete", keys.iter().map(|key| tag("Object", tag("Key", key))).collect::<String>());
    server.post("", &body).subresource("delete").header("Content-MD5", &content_md5(&body))
}

pub fn rows() -> Vec<Row> {
    [
        account_rows(),
        bucket_rows(),
        bucket_setting_rows(),
        object_rows(),
        multipart_rows(),
        oss_only_rows(),
        oss_setting_rows(),
        cname_rows(),
        oss_account_rows(),
        worm_rows(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn account_rows() -> Vec<Row> {
    let everything = || [serde_json::json!({ "effect": "allow", "action": "*", "resource": "*" })];
    vec![
        row("ListBuckets", |cx| cx.server.get("").host("service.cos.myqcloud.com"))
            .actions(&["GetService"])
            .open_to(OpenTo::Roots),
        row("CreateBucket", |cx| {
            let is_partner = cx.caller.is_some_and(|key| key.id == Key::of("partner").id);
            cx.server.put("", "").bucket(if is_partner { "new-1300000000" } else { "new-1250000000" })
        })
        .actions(&["PutBucket"])
        .open_to(OpenTo::Roots),
        Row::self_signed("GetFederationToken", move |cx| {
            cx.server.federation_token(&everything()).v1(cx.server, cx.caller)
        })
        .open_to(OpenTo::PermanentKeys),
        Row::self_signed("GetCallerIdentity", |cx| cx.server.caller_identity().v1(cx.server, cx.caller))
            .open_to(OpenTo::AnyKey),
        Row::self_signed("AssumeRole", move |cx| cx.server.assume_role(&everything()).v1(cx.server, cx.caller))
            .open_to(OpenTo::AnyKey),
    ]
}

fn bucket_rows() -> Vec<Row> {
    vec![
        row("HeadBucket", |cx| cx.server.head("")),
        row("DeleteBucket", |cx| cx.server.delete("").bucket("empty-1250000000"))
            .with_set_up(|server| drop(server.put("", "").bucket("empty-1250000000").ok())),
        row("ListObjects", |cx| cx.server.get("")).actions(&["GetBucket"]),
        row("ListObjectsV2", |cx| cx.server.get("").query("list-type", "2")).actions(&["GetBucket"]),
        row("ListObjectVersions", |cx| cx.server.get("").subresource("versions")).actions(&["GetBucketObjectVersions"]),
        row("ListMultipartUploads", |cx| cx.server.get("").subresource("uploads")),
        row("GetBucketLocation", |cx| cx.server.get("").subresource("location")),
        row("GetBucketAcl", |cx| cx.server.get("").subresource("acl")).actions(&["GetBucketACL"]),
        row("PutBucketAcl", |cx| cx.server.put_acl("", "public-read")).actions(&["PutBucketACL"]),
        // An inventory task's id can be used only once. The test sends this request as the owner last, so that request
        // fails if an earlier, refused request has wrongly created the task.
        row("PostBucketInventory", |cx| {
            let task = Document::named("Inventory");
            task.request(cx.server, "POST").body(&task.body)
        })
        .with_document("Inventory"),
    ]
}

fn bucket_setting_rows() -> Vec<Row> {
    let mut rows = Vec::new();
    for document in documents::all() {
        let name = document.name;
        let row_for = |verb: &str| {
            let (operation, method) = (format!("{verb}Bucket{name}"), verb.to_uppercase());
            let action = operation.replace("ObjectLock", "ObjectLockConfiguration");
            let body = if verb == "Put" { document.body.clone() } else { String::new() };
            row(&operation, move |cx| Document::named(name).request(cx.server, &method).body(&body)).actions(&[&action])
        };
        rows.push(row_for("Put").with_set_up(move |server| Document::named(name).prepare(server)));
        rows.push(row_for("Get").with_document(name));
        rows.extend(document.has_delete().then(|| row_for("Delete").with_document(name)));
    }
    rows
}

fn object_rows() -> Vec<Row> {
    let retention = "<Retention><RetainUntilDate>2099-01-01T00:00:00.000Z</RetainUntilDate></Retention>";
    let link = |server: &Server| server.put("link", "").subresource("symlink").header("x-cos-symlink-target", "key");
    vec![
        row("GetObject", |cx| cx.server.get("key")),
        row("HeadObject", |cx| cx.server.head("key")),
        row("PutObject", |cx| cx.server.put("key", "other")),
        row("DeleteObject", |cx| cx.server.delete("key")),
        row("DeleteObjects", |cx| batch_delete(cx.server, &["key"])).actions(&["DeleteObject"]),
        row("CopyObject", |cx| cx.server.copy("key", "copy")).actions(&["GetObject", "PutObject"]),
        row("AppendObject", |cx| cx.server.post("log", "line").subresource("append").query("position", "0")),
        Row::self_signed("PostObject", |cx| {
            let form = PostForm::new(cx.server, "key");
            let Some(key) = cx.caller else { return form.upload("other") };
            let form = key.token.iter().fold(form, |form, token| form.field("x-cos-security-token", token));
            form.signed_by(&key.id, &key.secret, |_| ()).upload("other")
        }),
        row("RestoreObject", |cx| cx.server.restore("key", 1, "Standard"))
            .actions(&["PostObjectRestore"])
            .with_set_up(|server| drop(server.put("key", SECRET).header("x-cos-storage-class", "ARCHIVE").ok())),
        row("ProcessObject", |cx| {
            cx.server
                .post("key", "")
                .subresource("image_process")
                .header("Pic-Operations", r#"{"rules":[{"fileid":"new","rule":"imageView2/1/w/5"}]}"#)
        })
        .actions(&["GetObject", "PutObject"])
        .with_set_up(|server| drop(server.put("key", png(&quadrants(8, 8))).ok())),
        row("GetBucketStyle", |cx| cx.server.get("").subresource("style")),
        row("PutBucketStyle", |cx| cx.server.put_style("small", "imageView2/1/w/5")),
        row("DeleteBucketStyle", |cx| {
            cx.server.delete("").subresource("style").body(tag("DeleteStyle", tag("StyleName", "small")))
        })
        .with_set_up(|server| drop(server.put_style("small", "imageView2/1/w/5").ok())),
        row("OptionsObject", |cx| {
            let preflight_headers = [("Origin", "https://app.test"), ("Access-Control-Request-Method", "GET")];
            cx.server.request("OPTIONS", "key").headers(&preflight_headers)
        })
        .with_document("Cors")
        .open_to(OpenTo::All),
        row("GetObjectAcl", |cx| cx.server.get("key").subresource("acl")).actions(&["GetObjectACL"]),
        row("PutObjectAcl", |cx| cx.server.put_acl("key", "public-read")).actions(&["PutObjectACL"]),
        row("GetObjectTagging", |cx| cx.server.get("key").subresource("tagging")),
        row("PutObjectTagging", |cx| cx.server.put("key", Document::named("Tagging").body).subresource("tagging")),
        row("DeleteObjectTagging", |cx| cx.server.delete("key").subresource("tagging")),
        row("GetObjectRetention", |cx| cx.server.get("key").subresource("retention")).with_document("ObjectLock"),
        row("PutObjectRetention", move |cx| cx.server.put("key", retention).subresource("retention"))
            .with_document("ObjectLock"),
        row("GetSymlink", |cx| cx.server.get("link").subresource("symlink"))
            .with_set_up(move |server| drop(link(server).ok())),
        row("PutSymlink", move |cx| link(cx.server)),
    ]
}

fn multipart_rows() -> Vec<Row> {
    vec![
        row("InitiateMultipartUpload", |cx| cx.server.post("new", "").subresource("uploads")),
        row("UploadPart", |cx| cx.upload.part(2, "other")),
        row("UploadPartCopy", |cx| cx.upload.copy_part(2, "key")).actions(&["GetObject", "PutObject"]),
        row("ListParts", |cx| cx.upload.request("GET")),
        row("CompleteMultipartUpload", |cx| cx.upload.complete(&[(1, etag(SECRET))])),
        row("AbortMultipartUpload", |cx| cx.upload.request("DELETE")),
    ]
}

const BLOCK_PUBLIC_ACCESS: &str =
    "<PublicAccessBlockConfiguration><BlockPublicAccess>true</BlockPublicAccess></PublicAccessBlockConfiguration>";

fn oss_row(name: &str, method: &'static str, key: &'static str, sub: &'static str, body: &'static str) -> Row {
    Row::self_signed(name, move |cx| {
        cx.server.request(method, key).subresource(sub).body(body).signed_with_key(Scheme::OssV4, cx.caller)
    })
}

fn oss_only_rows() -> Vec<Row> {
    let payer = "<RequestPaymentConfiguration><Payer>Requester</Payer></RequestPaymentConfiguration>";
    let restore = |server: &Server| {
        server.put("key", SECRET).header("x-oss-storage-class", "ColdArchive").oss().ok();
        server.post("key", "").subresource("restore").oss().send().expect(202);
        server.advance_clock("1h");
    };
    vec![
        oss_row("GetObjectMeta", "HEAD", "key", "objectMeta", "").actions(&["HeadObject"]),
        oss_row("CleanRestoredObject", "POST", "key", "cleanRestoredObject", "").with_set_up(restore),
        oss_row("GetBucketInfo", "GET", "", "bucketInfo", ""),
        oss_row("GetBucketStat", "GET", "", "stat", ""),
        oss_row("ListLiveChannel", "GET", "", "live", ""),
        oss_row("DeleteBucketLogging", "DELETE", "", "logging", "").with_document("Logging"),
        oss_row("GetBucketReplicationProgress", "GET", "", "replicationProgress", ""),
        oss_row("GetMetaQueryStatus", "GET", "", "metaQuery", ""),
        oss_row("GetBucketPolicyStatus", "GET", "", "policyStatus", ""),
        oss_row("GetBucketRequestPayment", "GET", "", "requestPayment", ""),
        oss_row("PutBucketRequestPayment", "PUT", "", "requestPayment", payer),
        oss_row("GetBucketPublicAccessBlock", "GET", "", "publicAccessBlock", ""),
        oss_row("PutBucketPublicAccessBlock", "PUT", "", "publicAccessBlock", BLOCK_PUBLIC_ACCESS)
            .with_set_up(|server| drop(server.delete("").subresource("publicAccessBlock").oss().send().expect(204))),
        oss_row("DeleteBucketPublicAccessBlock", "DELETE", "", "publicAccessBlock", ""),
    ]
}

fn oss_setting_rows() -> Vec<Row> {
    let mut rows = Vec::new();
    for setting in oss_settings::ALL {
        let row_for = |verb: &'static str| {
            let request = move |cx: &Context| {
                setting.request(cx.server, &verb.to_uppercase()).signed_with_key(Scheme::OssV4, cx.caller)
            };
            Row::self_signed(&format!("{verb}Bucket{}", setting.name), request).shown_by(&[(setting.subresource, "")])
        };
        let store = move |server: &Server| drop(setting.put(server, setting.content).ok());
        rows.extend([row_for("Put"), row_for("Get").with_set_up(store)]);
        rows.extend(setting.has_delete().then(|| row_for("Delete").with_set_up(store)));
    }
    rows
}

fn cname_rows() -> Vec<Row> {
    const DOMAIN: &str = "files.app.test";
    let row = |name, action: &'static str| {
        Row::self_signed(name, move |cx| cx.server.cname(action, DOMAIN).signed_with_key(Scheme::OssV4, cx.caller))
    };
    let after = |action: &'static str| move |server: &Server| drop(server.cname(action, DOMAIN).oss().ok());
    vec![
        oss_row("ListCname", "GET", "", "cname", ""),
        row("PutCname", "add"),
        row("DeleteCname", "delete").with_set_up(after("add")),
        row("CreateCnameToken", "token").shown_by(&[("cname", DOMAIN), ("comp", "token")]),
        Row::self_signed("GetCnameToken", |cx| {
            cx.server.get("").query("cname", DOMAIN).query("comp", "token").signed_with_key(Scheme::OssV4, cx.caller)
        })
        .with_set_up(after("token")),
    ]
}

fn oss_account_rows() -> Vec<Row> {
    let row = |name, method: &'static str, sub: &'static str, body: &'static str| {
        Row::self_signed(name, move |cx| {
            cx.server
                .request(method, "")
                .subresource(sub)
                .body(body)
                .signed_with_key(Scheme::OssV4, cx.caller)
                .host(OSS_ENDPOINT)
        })
        .open_to(OpenTo::Roots)
    };
    let block = |server: &Server| {
        drop(server.put("", BLOCK_PUBLIC_ACCESS).subresource("publicAccessBlock").oss().host(OSS_ENDPOINT).ok());
    };
    vec![
        row("DescribeRegions", "GET", "regions", ""),
        row("GetUserQosInfo", "GET", "qosInfo", ""),
        row("GetPublicAccessBlock", "GET", "publicAccessBlock", ""),
        row("PutPublicAccessBlock", "PUT", "publicAccessBlock", BLOCK_PUBLIC_ACCESS),
        row("DeletePublicAccessBlock", "DELETE", "publicAccessBlock", "").with_set_up(block),
    ]
}

fn worm_rows() -> Vec<Row> {
    const ONE_DAY_POLICY: &str =
        "<InitiateWormConfiguration><RetentionPeriodInDays>1</RetentionPeriodInDays></InitiateWormConfiguration>";
    let longer = "<ExtendWormConfiguration><RetentionPeriodInDays>2</RetentionPeriodInDays></ExtendWormConfiguration>";
    let initiate = |server: &Server| drop(server.post("", ONE_DAY_POLICY).subresource("worm").oss().ok());
    let with_worm_id = |server: &Server| {
        server.post("", "").query("wormId", &server.get("").subresource("worm").oss().ok().xml("WormId"))
    };
    vec![
        oss_row("InitiateBucketWorm", "POST", "", "worm", ONE_DAY_POLICY),
        oss_row("GetBucketWorm", "GET", "", "worm", "").with_set_up(initiate),
        oss_row("AbortBucketWorm", "DELETE", "", "worm", "").with_set_up(initiate),
        Row::self_signed("CompleteBucketWorm", move |cx| {
            with_worm_id(cx.server).signed_with_key(Scheme::OssV4, cx.caller)
        })
        .with_set_up(initiate),
        Row::self_signed("ExtendBucketWorm", move |cx| {
            with_worm_id(cx.server).subresource("wormExtend").body(longer).signed_with_key(Scheme::OssV4, cx.caller)
        })
        .with_set_up(move |server| {
            initiate(server);
            with_worm_id(server).oss().ok();
        }),
    ]
}
