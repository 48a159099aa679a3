//! A sample of every bucket setting that only OSS has and that is one XML document.

use super::documents::tag;
use super::{Request, Server};

/// What a GET returns while the setting has never been set.
#[derive(Clone, Copy)]
pub enum Unset {
    /// The status 404, with this code.
    Missing(&'static str),
    /// The status 200, with an element that has this name and text.
    Default(&'static str, &'static str),
}

#[derive(Clone, Copy)]
pub struct OssSetting {
    /// The part of the operation's name that follows `GetBucket`.
    pub name: &'static str,
    pub subresource: &'static str,
    root: &'static str,
    pub content: &'static str,
    pub unset: Unset,
    /// A text replacement that makes the content invalid, and the code of the error.
    pub invalid_edit: [&'static str; 3],
}

impl OssSetting {
    pub fn named(name: &str) -> Self {
        ALL.into_iter().find(|setting| setting.name == name).unwrap()
    }

    pub fn has_delete(&self) -> bool {
        matches!(self.unset, Unset::Missing(_)) && self.name != "HttpsConfig"
    }

    /// Builds a request that is not signed for OSS yet. A PUT has the sample as its body.
    pub fn request(&self, server: &Server, method: &str) -> Request {
        let request = server.request(method, "").subresource(self.subresource);
        if method == "PUT" { request.body(tag(self.root, self.content)) } else { request }
    }

    /// Builds a signed PUT of `content`.
    pub fn put(&self, server: &Server, content: &str) -> Request {
        self.request(server, "PUT").body(tag(self.root, content)).oss()
    }
}

pub const ALL: [OssSetting; 11] = [
    OssSetting {
        name: "AccessMonitor",
        subresource: "accessmonitor",
        root: "AccessMonitorConfiguration",
        content: "<Status>Enabled</Status>",
        unset: Unset::Default("Status", "Disabled"),
        invalid_edit: ["Enabled", "On", "MalformedXML"],
    },
    OssSetting {
        name: "ArchiveDirectRead",
        subresource: "bucketArchiveDirectRead",
        root: "ArchiveDirectReadConfiguration",
        content: "<Enabled>true</Enabled>",
        unset: Unset::Default("Enabled", "false"),
        invalid_edit: ["true", "yes", "MalformedXML"],
    },
    OssSetting {
        name: "HttpsConfig",
        subresource: "httpsConfig",
        root: "HttpsConfiguration",
        content: "<TLS><Enable>true</Enable><TLSVersion>TLSv1.2</TLSVersion><TLSVersion>TLSv1.3</TLSVersion></TLS>\
            <CipherSuite><Enable>true</Enable><CustomCipherSuite>ECDHE-RSA-AES128-GCM-SHA256</CustomCipherSuite></CipherSuite>",
        unset: Unset::Missing("NoSuchHttpsConfig"),
        invalid_edit: ["TLSv1.2", "SSLv3", "MalformedXML"],
    },
    OssSetting {
        name: "OverwriteConfig",
        subresource: "overwriteConfig",
        root: "OverwriteConfiguration",
        content: "<Rule><ID>keep</ID><Action>forbid</Action><Prefix>a&amp;b/</Prefix>\
            <Principals><Principal>100000000011</Principal></Principals></Rule>",
        unset: Unset::Missing("NoSuchBucketOverwriteConfig"),
        invalid_edit: ["forbid", "allow", "InvalidArgument"],
    },
    OssSetting {
        name: "ProcessConfiguration",
        subresource: "processConfiguration",
        root: "BucketProcessConfiguration",
        content: "<CompliedHost>Img</CompliedHost><SourceFileProtect>Enabled</SourceFileProtect>\
            <SourceFileProtectSuffix>jpg</SourceFileProtectSuffix><StyleDelimiters>-,/</StyleDelimiters>",
        unset: Unset::Default("SourceFileProtect", "Disabled"),
        invalid_edit: ["Img", "Any", "InvalidArgument"],
    },
    OssSetting {
        name: "QosInfo",
        subresource: "qosInfo",
        root: "QoSConfiguration",
        content: "<TotalUploadBandwidth>10</TotalUploadBandwidth><TotalQps>1000</TotalQps>",
        unset: Unset::Missing("NoSuchConfiguration"),
        invalid_edit: ["1000", "-2", "MalformedXML"],
    },
    OssSetting {
        name: "ResourceGroup",
        subresource: "resourceGroup",
        root: "BucketResourceGroupConfiguration",
        content: "<ResourceGroupId>rg-aek2team</ResourceGroupId>",
        unset: Unset::Default("ResourceGroupId", "rg-default"),
        invalid_edit: ["aek2", "no-such-", "ResourceGroupIdPreCheckError"],
    },
    OssSetting {
        name: "ResponseHeader",
        subresource: "responseHeader",
        root: "ResponseHeaderConfiguration",
        content: "<Rule><Name>hide</Name><Filters><Operation>GetObject</Operation></Filters>\
            <HideHeaders><Header>Last-Modified</Header></HideHeaders></Rule>",
        unset: Unset::Missing("NoSuchResponseHeaderConfiguration"),
        invalid_edit: ["Filters", "Filter", "MalformedXML"],
    },
    OssSetting {
        name: "StorageCapacity",
        subresource: "qos",
        root: "BucketUserQos",
        content: "<StorageCapacity>100</StorageCapacity>",
        unset: Unset::Default("StorageCapacity", "-1"),
        invalid_edit: ["100", "-2", "InvalidArgument"],
    },
    OssSetting {
        name: "TransferAcceleration",
        subresource: "transferAcceleration",
        root: "TransferAccelerationConfiguration",
        content: "<Enabled>true</Enabled>",
        unset: Unset::Missing("NoSuchTransferAccelerationConfiguration"),
        invalid_edit: ["true", "yes", "MalformedXML"],
    },
    OssSetting {
        name: "UserDefinedLogFieldsConfig",
        subresource: "userDefinedLogFieldsConfig",
        root: "UserDefinedLogFieldsConfiguration",
        content: "<HeaderSet><header>a</header><header>b</header></HeaderSet><ParamSet><parameter>c</parameter></ParamSet>",
        unset: Unset::Missing("NoSuchUserDefinedLogFieldsConfig"),
        invalid_edit: ["<parameter>c</parameter>", "<param>c</param>", "MalformedXML"],
    },
];

impl Server {
    /// Builds a request, not signed for OSS yet, that applies `action` to a custom domain. The actions are `add`,
    /// `delete` and `token`.
    pub fn cname(&self, action: &str, domain: &str) -> Request {
        let body = tag("BucketCnameConfiguration", tag("Cname", tag("Domain", domain)));
        self.post("", body).subresource("cname").query("comp", action)
    }
}
