//! A sample of every bucket configuration document, written from COS's API pages, and helpers for XML.

use super::accounts::{CLERK, policy, statement_for};
use super::{Request, Server};

/// The name of a second bucket of the root account, for settings that refer to another bucket.
pub const BACKUP: &str = "backup-1250000000";

/// Returns `<name>content</name>`. The content is not escaped.
pub fn tag(name: &str, content: impl AsRef<str>) -> String {
    format!("<{name}>{}</{name}>", content.as_ref())
}

/// Returns the elements of an XML document that contain text, each in the form `Name>text`.
pub fn leaves(xml: &str) -> Vec<&str> {
    let mut leaves: Vec<_> = xml.split('<').filter(|piece| !piece.trim_end().ends_with('>')).collect();
    leaves.retain(|piece| !piece.is_empty());
    leaves
}

/// A valid sample of one bucket configuration document.
pub struct Document {
    /// The part of the operation's name that follows `GetBucket`, such as `Cors`.
    pub name: &'static str,
    /// The query string, which consists of the sub-resource and any further parameters.
    pub query: &'static str,
    pub body: String,
    /// The error code that a GET returns while the document is not set. `None` means that the GET returns 200.
    pub unset: Option<&'static str>,
    /// A text replacement, `(from, to)`, that makes the body invalid but leaves it well-formed.
    pub invalid_edit: (&'static str, &'static str),
}

impl Document {
    pub fn named(name: &str) -> Self {
        all().into_iter().find(|document| document.name == name).unwrap()
    }

    /// Builds a request for the document's sub-resource, without a body.
    pub fn request(&self, server: &Server, method: &str) -> Request {
        let params = self.query.split('&').map(|param| param.split_once('=').unwrap_or((param, "")));
        params.fold(server.request(method, ""), |request, (name, value)| request.query(name, value))
    }

    /// Creates the buckets and settings that must exist before the document can be stored.
    pub fn prepare(&self, server: &Server) {
        match self.name {
            "DomainCertificate" => Self::named("Domain").store(server),
            "Inventory" | "Logging" => drop(server.put("", "").bucket(BACKUP).ok()),
            "Replication" => {
                server.put("", "").bucket(BACKUP).ok();
                server.put_versioning("Enabled").bucket(BACKUP).ok();
                server.put_versioning("Enabled").ok();
            }
            _ => {}
        }
    }

    /// Stores the sample in the default bucket, and checks that the server accepts it.
    #[track_caller]
    pub fn store(&self, server: &Server) {
        let status = if ["Policy", "Tagging"].contains(&self.name) { 204 } else { 200 };
        self.request(server, "PUT").body(&self.body).send().expect(status);
    }

    /// Returns whether COS has an operation that deletes the document.
    pub fn has_delete(&self) -> bool {
        !["Accelerate", "Logging", "ObjectLock", "Referer", "Versioning"].contains(&self.name)
    }
}

impl Server {
    /// Builds a PUT of the configuration document `name`, with `content` inside the document's root element.
    pub fn configure(&self, name: &str, content: impl AsRef<str>) -> Request {
        let document = Document::named(name);
        let root = document.body[1..].split('>').next().unwrap();
        document.request(self, "PUT").body(tag(root, content))
    }
}

/// The fields of a sample, in order: `name`, `query`, the root element, `unset`, `invalid_edit` and the root element's
/// content. See [`Document`].
type Sample =
    (&'static str, &'static str, &'static str, Option<&'static str>, (&'static str, &'static str), &'static str);

const SAMPLES: [Sample; 18] = [
    (
        "Accelerate",
        "accelerate",
        "AccelerateConfiguration",
        None,
        ("Enabled", "Sometimes"),
        "<Status>Enabled</Status><Type>COS</Type>",
    ),
    (
        "Cors",
        "cors",
        "CORSConfiguration",
        Some("NoSuchCORSConfiguration"),
        ("https://app", "https://*.*"),
        "<CORSRule><ID>app</ID><AllowedOrigin>https://app.test</AllowedOrigin><AllowedMethod>GET</AllowedMethod>\
         <AllowedMethod>PUT</AllowedMethod><AllowedHeader>*</AllowedHeader><ExposeHeader>ETag</ExposeHeader>\
         <MaxAgeSeconds>600</MaxAgeSeconds></CORSRule><ResponseVary>true</ResponseVary>",
    ),
    (
        "Domain",
        "domain",
        "DomainConfiguration",
        Some("DomainConfigNotFoundError"),
        ("REST", "FTP"),
        "<DomainRule><Status>ENABLED</Status><Name>files.app.test</Name><Type>REST</Type></DomainRule>",
    ),
    (
        "DomainCertificate",
        "domaincertificate&domainname=files.app.test",
        "DomainCertificate",
        None,
        ("files.app", "unbound.app"),
        "<CertificateInfo><CertType>CustomCert</CertType><CustomCert><CertId>abc</CertId></CustomCert>\
         </CertificateInfo><DomainList><DomainName>files.app.test</DomainName></DomainList>",
    ),
    (
        "Encryption",
        "encryption",
        "ServerSideEncryptionConfiguration",
        Some("NoSuchEncryptionConfiguration"),
        ("AES256", "ROT13"),
        "<Rule><ApplyServerSideEncryptionByDefault><SSEAlgorithm>AES256</SSEAlgorithm>\
         </ApplyServerSideEncryptionByDefault></Rule>",
    ),
    (
        "IntelligentTiering",
        "intelligent-tiering&id=cold",
        "IntelligentTieringConfiguration",
        Some("NoSuchConfiguration"),
        ("91", "5"),
        "<Id>cold</Id><Status>Enabled</Status><Filter><And><Prefix>logs/</Prefix></And></Filter>\
         <Tiering><AccessTier>ARCHIVE_ACCESS</AccessTier><Days>91</Days></Tiering>",
    ),
    (
        "Inventory",
        "inventory&id=daily",
        "InventoryConfiguration",
        Some("InventoryConfigurationNotFoundError"),
        ("Daily", "Hourly"),
        "<Id>daily</Id><IsEnabled>true</IsEnabled><Destination><COSBucketDestination><Format>CSV</Format>\
         <AccountId>100000000001</AccountId><Bucket>qcs::cos:ap-guangzhou::backup-1250000000</Bucket>\
         <Prefix>reports</Prefix></COSBucketDestination></Destination>\
         <Schedule><Frequency>Daily</Frequency></Schedule><IncludedObjectVersions>All</IncludedObjectVersions>\
         <OptionalFields><Field>Size</Field><Field>ETag</Field></OptionalFields>",
    ),
    (
        "Lifecycle",
        "lifecycle",
        "LifecycleConfiguration",
        Some("NoSuchLifecycleConfiguration"),
        ("365", "3651"),
        "<Rule><ID>logs</ID><Filter><Prefix>logs/</Prefix></Filter><Status>Enabled</Status>\
         <Transition><Days>30</Days><StorageClass>STANDARD_IA</StorageClass></Transition>\
         <Expiration><Days>365</Days></Expiration></Rule>",
    ),
    (
        "Logging",
        "logging",
        "BucketLoggingStatus",
        None,
        ("backup-", "missing-"),
        "<LoggingEnabled><TargetBucket>backup-1250000000</TargetBucket><TargetPrefix>logs/</TargetPrefix>\
         </LoggingEnabled>",
    ),
    (
        "ObjectLock",
        "object-lock",
        "ObjectLockConfiguration",
        Some("NoSuchObjectLockConfiguration"),
        (">Enabled", ">Disabled"),
        "<ObjectLockEnabled>Enabled</ObjectLockEnabled>\
         <Rule><DefaultRetention><Days>10</Days></DefaultRetention></Rule>",
    ),
    (
        "Origin",
        "origin",
        "OriginConfiguration",
        Some("OriginConfigurationNotFoundError"),
        ("Redirect", "Guess"),
        "<OriginRule><RulePriority>1</RulePriority><OriginType>Redirect</OriginType><OriginCondition>\
         <HTTPStatusCode>404</HTTPStatusCode><Prefix>pulled/</Prefix></OriginCondition>\
         <OriginParameter><Protocol>HTTP</Protocol></OriginParameter>\
         <OriginInfo><HostInfo><HostName>origin.test</HostName></HostInfo></OriginInfo></OriginRule>",
    ),
    (
        "Referer",
        "referer",
        "RefererConfiguration",
        None,
        ("White", "Grey"),
        "<Status>Enabled</Status><RefererType>White-List</RefererType><DomainList><Domain>*.app.test</Domain>\
         </DomainList><EmptyReferConfiguration>Allow</EmptyReferConfiguration>",
    ),
    (
        "Replication",
        "replication",
        "ReplicationConfiguration",
        Some("ReplicationConfigurationNotFoundError"),
        ("STANDARD_IA", "PAPER"),
        "<Role>qcs::cam::uin/100000000001:uin/100000000001</Role><Rule><ID>docs</ID><Status>Enabled</Status>\
         <Prefix>docs/</Prefix><Destination><Bucket>qcs::cos:ap-guangzhou::backup-1250000000</Bucket>\
         <StorageClass>STANDARD_IA</StorageClass></Destination></Rule>",
    ),
    (
        "ResponseControl",
        "response-control",
        "ResponseControlConfiguration",
        Some("NoSuchConfiguration"),
        ("content-type", "colour"),
        "<ControlParamList><Param>response-content-type</Param></ControlParamList>",
    ),
    (
        "StrictSignature",
        "strict-signature",
        "StrictSignatureConfiguration",
        Some("NoSuchConfiguration"),
        ("<action>GetObject</action>", "<action>PostObject</action>"),
        "<Rule><ID>reads</ID><actionlist><action>GetObject</action></actionlist>\
         <headerlist><header>Range</header></headerlist><paramlist><param>all</param></paramlist></Rule>",
    ),
    (
        "Tagging",
        "tagging",
        "Tagging",
        Some("NoSuchTagSet"),
        ("team", "qcs:team"),
        "<TagSet><Tag><Key>team</Key><Value>存储</Value></Tag></TagSet>",
    ),
    ("Versioning", "versioning", "VersioningConfiguration", None, ("Enabled", "Sometimes"), "<Status>Enabled</Status>"),
    (
        "Website",
        "website",
        "WebsiteConfiguration",
        Some("NoSuchWebsiteConfiguration"),
        (">404", ">500"),
        "<IndexDocument><Suffix>index.html</Suffix></IndexDocument><ErrorDocument><Key>error.html</Key>\
         </ErrorDocument><RoutingRules><RoutingRule><Condition>\
         <HttpErrorCodeReturnedEquals>404</HttpErrorCodeReturnedEquals></Condition>\
         <Redirect><ReplaceKeyWith>lost.html</ReplaceKeyWith></Redirect></RoutingRule></RoutingRules>",
    ),
];

pub fn all() -> Vec<Document> {
    let xml = |(name, query, root, unset, invalid_edit, content): Sample| Document {
        name,
        query,
        body: tag(root, content),
        unset,
        invalid_edit,
    };
    let json = Document {
        name: "Policy",
        query: "policy",
        body: policy(&[statement_for(CLERK, "allow", "GetObject", "shared/*")]),
        unset: Some("NoSuchPolicyVersion"),
        invalid_edit: ("allow", "perhaps"),
    };
    SAMPLES.into_iter().map(xml).chain([json]).collect()
}
