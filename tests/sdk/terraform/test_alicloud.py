"""Replays the calls of the alicloud provider. The expected values are those that give it an empty plan."""

import json

import pytest
from settings import Configuration, Setting, as_provider_sees, pem
from wire import GATEWAY, OSS_SDK, Bucket

NAME = "site"
LOGS = "site-logs"
DOMAIN = "files.example.test"
TAG = {"Key": "team", "Value": "web"}
DATE = "2035-03-01T00:00:00.000Z"
# A bare bucket is created with an empty ACL header.
NO_ACL = {"x-oss-acl": ""}
BARE_INFO = {
    "AccessControlList": {"Grant": "private"},
    "StorageClass": "Standard",
    "DataRedundancyType": "LRS",
    "ServerSideEncryptionRule": {},
    "Versioning": "",
    "AccessMonitor": "Disabled",
}


def policy(action):
    statement = {"Action": [action], "Effect": "Allow", "Principal": ["2000"], "Resource": [f"acs:oss:*:*:{NAME}/*"]}
    return json.dumps({"Statement": [statement], "Version": "1"}, separators=(",", ":"))


def lifecycle_rule(name, **actions):
    return {"ID": name, "Prefix": f"{name}/", "Status": "Enabled", **actions}


POLICIES = [policy("oss:GetObject"), policy("oss:PutObject")]
CORS_RULES = [
    {
        "AllowedOrigin": "https://app.example.test",
        "AllowedMethod": ["PUT", "GET"],
        "AllowedHeader": ["x-trace", "authorization"],
        "ExposeHeader": "ETag",
        "MaxAgeSeconds": 60,
    },
    {"MaxAgeSeconds": 0, "AllowedMethod": "GET", "AllowedOrigin": "*"},
]
LIFECYCLE_RULES = [
    lifecycle_rule(
        "days",
        Expiration={"Days": 400},
        Transition=[{"Days": 40, "StorageClass": "IA"}, {"Days": 100, "StorageClass": "Archive"}],
        AbortMultipartUpload={"Days": 7},
        NoncurrentVersionExpiration={"NoncurrentDays": 120},
        NoncurrentVersionTransition={"NoncurrentDays": 45, "StorageClass": "IA"},
    ),
    lifecycle_rule("date", Status="Disabled", Expiration={"Date": DATE}),
    lifecycle_rule("before", Expiration={"CreatedBeforeDate": DATE}, AbortMultipartUpload={"CreatedBeforeDate": DATE}),
    lifecycle_rule("markers", Expiration={"ExpiredObjectDeleteMarker": True}),
    lifecycle_rule(
        "some",
        Tag=TAG,
        Expiration={"Days": 5},
        Filter={
            "Not": {"Prefix": "some/kept", "Tag": {"Key": "keep", "Value": "yes"}},
            "ObjectSizeGreaterThan": 64,
            "ObjectSizeLessThan": 4096,
        },
    ),
]
BY_ACCESS = {"StorageClass": "IA", "IsAccessTime": True}
ACCESS_TIME_RULE = lifecycle_rule(
    "idle",
    Transition={"Days": 3, **BY_ACCESS, "ReturnToStdWhenVisit": True},
    NoncurrentVersionTransition={"NoncurrentDays": 3, **BY_ACCESS, "ReturnToStdWhenVisit": False},
)
KMS_WITH_KEY = {"SSEAlgorithm": "KMS", "KMSMasterKeyID": "my-key", "KMSDataEncryption": "SM4"}

# The settings of `alicloud_oss_bucket`, in the order in which it writes them. It reads the access monitor, encryption
# and versioning only from `?bucketInfo`.
BUCKET_SETTINGS = [
    Setting(
        "cors",
        "CORSConfiguration",
        [{"CORSRule": CORS_RULES}, {"CORSRule": CORS_RULES[::-1]}],
        OSS_SDK,
        unset="NoSuchCORSConfiguration",
        removal=OSS_SDK,
    ),
    Setting(
        "website",
        "WebsiteConfiguration",
        [
            {"IndexDocument": {"Suffix": "index.html"}, "ErrorDocument": {"Key": key}, "RoutingRules": {}}
            for key in ("error.html", "")
        ],
        OSS_SDK,
        unset="NoSuchWebsiteConfiguration",
        removal=OSS_SDK,
        computed=("HttpStatus",),
    ),
    Setting(
        "logging",
        "BucketLoggingStatus",
        [{"LoggingEnabled": {"TargetBucket": LOGS, "TargetPrefix": prefix}} for prefix in ("access/", "")],
        OSS_SDK,
        unset={},
        removal=OSS_SDK,
    ),
    Setting(
        "referer",
        "RefererConfiguration",
        [
            {"AllowEmptyReferer": allow, "RefererList": {"Referer": ["https://b.example.test", "https://*.a.test"]}}
            for allow in (True, False)
        ],
        OSS_SDK,
        unset={"AllowEmptyReferer": True},
        removal={"AllowEmptyReferer": True, "RefererList": {"Referer": ""}},
        computed=("AllowTruncateQueryString", "TruncatePath"),
    ),
    Setting("accessmonitor", "AccessMonitorConfiguration", [{"Status": "Enabled"}], OSS_SDK),
    Setting(
        "lifecycle",
        "LifecycleConfiguration",
        [{"Rule": [*LIFECYCLE_RULES, ACCESS_TIME_RULE]}, {"Rule": LIFECYCLE_RULES[::-1]}],
        OSS_SDK,
        unset=404,
        removal=OSS_SDK,
    ),
    Setting("policy", "", POLICIES, OSS_SDK, unset=404, removal=OSS_SDK),
    Setting(
        "tagging",
        "Tagging",
        [{"TagSet": {"Tag": [{"Key": "stage", "Value": "dev"}, TAG]}}, {"TagSet": {"Tag": TAG}}],
        OSS_SDK,
        unset={},
        removal=OSS_SDK,
    ),
    Setting("versioning", "VersioningConfiguration", [{"Status": "Enabled"}, {"Status": "Suspended"}], OSS_SDK),
    # A 200 on a new bucket would be a difference, and so would a 404 after `false` was set.
    Setting(
        "transferAcceleration",
        "TransferAccelerationConfiguration",
        [{"Enabled": True}, {"Enabled": False}],
        OSS_SDK,
        unset=404,
    ),
]
READ_ORDER = ["cors", "website", "logging", "referer", "lifecycle", "policy", "tagging", "transferAcceleration"]


def routing_rule(number, condition, **redirect):
    """The provider sends every mirror option of a rule, whatever the rule's type."""
    switches = (
        "MirrorAllowGetImageInfo MirrorAllowHeadObject MirrorAllowVideoSnapshot MirrorCheckMd5 MirrorFollowRedirect "
        "MirrorIsExpressTunnel MirrorPassOriginalSlashes MirrorPassQueryString MirrorProxyPass MirrorSNI "
        "MirrorSaveOssMeta MirrorSwitchAllErrors MirrorUserLastModified MirrorUsingRole EnableReplacePrefix "
        "PassQueryString"
    )
    blocks = "MirrorAuth MirrorHeaders MirrorMultiAlternates MirrorReturnHeaders MirrorTaggings"
    unset = dict.fromkeys(switches.split(), False) | dict.fromkeys(blocks.split(), "") | {"MirrorAsyncStatus": 0}
    return {"Redirect": unset | redirect, "LuaConfig": {}, **condition, "RuleNumber": number}


ROUTING_RULES = [
    routing_rule(
        1,
        {"Condition": {"KeyPrefixEquals": "pulled/", "HttpErrorCodeReturnedEquals": 404}},
        RedirectType="Mirror",
        MirrorURL="https://origin.example.test/",
        MirrorHeaders={"Set": {"Value": "web", "Key": "x-team"}, "PassAll": False, "Pass": "x-trace"},
    ),
    routing_rule(
        2,
        {"Condition": {"IncludeHeader": {"StartsWith": "", "Equals": "1", "Key": "x-old", "EndsWith": ""}}},
        RedirectType="External",
        Protocol="https",
        HostName="new.example.test",
        HttpRedirectCode=302,
        ReplaceKeyPrefixWith="v2/",
        EnableReplacePrefix=True,
    ),
    routing_rule(3, {}, RedirectType="AliCDN", Protocol="https", HostName="cdn.example.test", HttpRedirectCode=305),
]


def referer(allowed=(), refused=(), *, truncates=False):
    return {
        "RefererBlacklist": {"Referer": list(refused)},
        "TruncatePath": truncates,
        "RefererList": {"Referer": list(allowed)},
        "AllowTruncateQueryString": truncates,
        "AllowEmptyReferer": True,
    }


def switch(query, root, element, *values, **options):
    return Setting(query, root, [{element: value} for value in values], GATEWAY, **options)


INVENTORY = {
    "Filter": {
        "LastModifyBeginTimeStamp": 0,
        "LowerSizeBound": 0,
        "Prefix": "logs/",
        "UpperSizeBound": 0,
        "LastModifyEndTimeStamp": 0,
    },
    "Schedule": {"Frequency": "Weekly"},
    "Destination": {
        "OSSBucketDestination": {
            "Format": "CSV",
            "RoleArn": "acs:ram::100000000001:role/inventory",
            "Bucket": f"acs:oss:::{LOGS}",
            "AccountId": 100000000001,
        }
    },
    "Id": "weekly",
    "OptionalFields": {"Field": ["Size", "ETag"]},
    "IncludedObjectVersions": "All",
    "IsEnabled": True,
}

# The keys follow `alicloud_oss_bucket_` in the resources' names. The gateway writes the children of an element in a
# random order, and sends an argument that is not set as `false`, `0` or an empty element.
SEPARATE_SETTINGS = {
    "access_monitor": switch("accessmonitor", "AccessMonitorConfiguration", "Status", "Enabled", "Disabled"),
    "archive_direct_read": switch("bucketArchiveDirectRead", "ArchiveDirectReadConfiguration", "Enabled", True, False),
    "cors": Setting(
        "cors",
        "CORSConfiguration",
        [{"ResponseVary": True, "CORSRule": CORS_RULES}, {"CORSRule": CORS_RULES[1], "ResponseVary": False}],
        GATEWAY,
        unset="NoSuchCORSConfiguration",
        removal=GATEWAY,
    ),
    "https_config": Setting(
        "httpsConfig",
        "HttpsConfiguration",
        [
            {"TLS": {"TLSVersion": ["TLSv1.2", "TLSv1.3"], "Enable": True}},
            {
                "CipherSuite": {"CustomCipherSuite": "AES256-GCM-SHA384", "StrongCipherSuite": False, "Enable": True},
                "TLS": {"Enable": True, "TLSVersion": "TLSv1.2"},
            },
        ],
        GATEWAY,
        unset="NoSuchHttpsConfig",
    ),
    "inventory": Setting(
        "inventory&inventoryId=weekly", "InventoryConfiguration", [INVENTORY], GATEWAY, unset=404, removal=GATEWAY
    ),
    "logging": switch(
        "logging",
        "BucketLoggingStatus",
        "LoggingEnabled",
        {"TargetPrefix": "access/", "TargetBucket": LOGS, "LoggingRole": ""},
        {"TargetBucket": LOGS, "LoggingRole": "logger", "TargetPrefix": ""},
        unset={},
        removal=GATEWAY,
    ),
    "overwrite_config": switch(
        "overwriteConfig",
        "OverwriteConfiguration",
        "Rule",
        {"Principals": {"Principal": "2000"}, "Action": "forbid", "ID": "keep", "Suffix": ".pdf", "Prefix": "bills/"},
        unset="NoSuchBucketOverwriteConfig",
        removal=GATEWAY,
    ),
    "policy": Setting("policy", "", POLICIES, GATEWAY, unset="NoSuchBucketPolicy", removal=GATEWAY),
    "public_access_block": switch(
        "publicAccessBlock", "PublicAccessBlockConfiguration", "BlockPublicAccess", True, False, removal=GATEWAY
    ),
    "referer": Setting(
        "referer",
        "RefererConfiguration",
        [referer(["*.example.test"], ["*.bad.test"], truncates=True), referer()],
        GATEWAY,
        removal=referer(),
    ),
    "request_payment": switch("requestPayment", "RequestPaymentConfiguration", "Payer", "Requester", "BucketOwner"),
    "response_header": switch(
        "responseHeader",
        "ResponseHeaderConfiguration",
        "Rule",
        {"HideHeaders": {"Header": ["Last-Modified", "ETag"]}, "Name": "hide", "Filters": {"Operation": "GetObject"}},
        unset="NoSuchResponseHeaderConfiguration",
        removal=GATEWAY,
    ),
    "server_side_encryption": switch(
        "encryption",
        "ServerSideEncryptionRule",
        "ApplyServerSideEncryptionByDefault",
        {"SSEAlgorithm": "AES256"},
        KMS_WITH_KEY,
        unset="NoSuchServerSideEncryptionRule",
        removal=GATEWAY,
    ),
    "transfer_acceleration": switch(
        "transferAcceleration", "TransferAccelerationConfiguration", "Enabled", True, False, unset=404
    ),
    "user_defined_log_fields": Setting(
        "userDefinedLogFieldsConfig",
        "UserDefinedLogFieldsConfiguration",
        [{"ParamSet": {"parameter": "page"}, "HeaderSet": {"header": ["x-trace", "x-app"]}}],
        GATEWAY,
        unset="NoSuchUserDefinedLogFieldsConfig",
        removal=GATEWAY,
    ),
    "versioning": switch("versioning", "VersioningConfiguration", "Status", "Enabled", "Suspended"),
    "website": Setting(
        "website",
        "WebsiteConfiguration",
        [
            {
                "RoutingRules": {"RoutingRule": ROUTING_RULES},
                "ErrorDocument": {"HttpStatus": 404, "Key": "error.html"},
                "IndexDocument": {"Type": 0, "Suffix": "index.html", "SupportSubDir": True},
            },
            {
                "IndexDocument": {"SupportSubDir": False, "Suffix": "index.html"},
                "ErrorDocument": {"HttpStatus": 0, "Key": "error.html"},
            },
        ],
        GATEWAY,
        unset="NoSuchWebsiteConfiguration",
        removal=GATEWAY,
    ),
}


def is_listed(bucket):
    listing = Bucket(bucket.server, "").call(OSS_SDK, f"GET /?max-keys=1&prefix={bucket.name}").document
    first = (listing["ListAllMyBucketsResult"]["Buckets"] or {}).get("Bucket", {})
    return first.get("Name") == bucket.name


def create(server, name=NAME, headers=NO_ACL, storage_class="Standard", redundancy="LRS"):
    bucket = Bucket(server, name)
    assert not is_listed(bucket)
    body = {"CreateBucketConfiguration": {"StorageClass": storage_class, "DataRedundancyType": redundancy}}
    bucket.call(OSS_SDK, "PUT /", body, headers)
    assert is_listed(bucket)
    return bucket


def expect_empty_plan(configuration, *, group=None, **info):
    """`info` has the elements of `?bucketInfo` that differ from those of a bare bucket."""
    bucket = configuration.bucket
    document = bucket.call(OSS_SDK, "GET /?bucketInfo").document["BucketInfo"]["Bucket"]
    assert as_provider_sees({name: document.get(name) for name in BARE_INFO}) == as_provider_sees(BARE_INFO | info)
    configuration.expect_empty_plan()
    stored = bucket.call(OSS_SDK, "GET /?resourceGroup").document["BucketResourceGroupConfiguration"]
    assert stored["ResourceGroupId"] == (group or document["ResourceGroupId"])


def destroy(bucket):
    """Deletes the bucket as the provider does with `force_destroy`."""
    assert is_listed(bucket)
    response = bucket.send(OSS_SDK, "DELETE /")
    if response.status != 204:
        assert response.code == "BucketNotEmpty"
        listing = as_provider_sees(bucket.call(OSS_SDK, "GET /?versions").document["ListVersionsResult"])
        versions = listing.get("Version", []) + listing.get("DeleteMarker", [])
        objects = [{"Key": version["Key"], "VersionId": version["VersionId"]} for version in versions]
        bucket.call(OSS_SDK, "POST /?delete", {"Delete": {"Quiet": False, "Object": objects}})
        bucket.call(OSS_SDK, "DELETE /")
    assert bucket.send(OSS_SDK, "GET /?bucketInfo").status == 404


def configuration_of(bucket):
    return Configuration(bucket, BUCKET_SETTINGS, READ_ORDER)


@pytest.fixture
def server(start_server):
    return start_server()


both_modes = pytest.mark.parametrize("flags", [[], ["--strict"]], ids=["default", "strict"])


@both_modes
def test_bare_bucket(start_server, flags):
    bucket = create(start_server(*flags))
    expect_empty_plan(configuration_of(bucket))
    destroy(bucket)


def test_bucket_with_every_setting(server):
    create(server, LOGS)
    # On creation, the provider sets the ACL, the resource group and the encryption only through these headers.
    headers = {"x-oss-acl": "public-read", "x-oss-resource-group-id": "rg-one", "x-oss-server-side-encryption": "SM4"}
    bucket = create(server, headers=headers, storage_class="IA", redundancy="ZRS")
    configuration = configuration_of(bucket)
    configuration.apply(0)
    info = {
        "AccessControlList": {"Grant": "public-read"},
        "StorageClass": "IA",
        "DataRedundancyType": "ZRS",
        "ServerSideEncryptionRule": {"SSEAlgorithm": "SM4"},
        "Versioning": "Enabled",
        "AccessMonitor": "Enabled",
    }
    expect_empty_plan(configuration, group="rg-one", **info)
    bucket.call(OSS_SDK, "PUT /left behind", "text")

    bucket.call(OSS_SDK, "PUT /?acl", headers={"x-oss-acl": "private"})
    configuration.apply(1)
    rule = {"ApplyServerSideEncryptionByDefault": KMS_WITH_KEY}
    bucket.call(OSS_SDK, "PUT /?encryption", {"ServerSideEncryptionRule": rule})
    bucket.call(OSS_SDK, "PUT /?resourceGroup", {"BucketResourceGroupConfiguration": {"ResourceGroupId": "rg-two"}})
    info |= {"AccessControlList": {"Grant": "private"}, "ServerSideEncryptionRule": KMS_WITH_KEY}
    info |= {"Versioning": "Suspended"}
    expect_empty_plan(configuration, group="rg-two", **info)

    configuration.remove_all()
    bucket.call(OSS_SDK, "PUT /?accessmonitor", {"AccessMonitorConfiguration": {"Status": "Disabled"}})
    bucket.call(OSS_SDK, "DELETE /?encryption")
    info |= {"ServerSideEncryptionRule": {}, "AccessMonitor": "Disabled"}
    expect_empty_plan(configuration, group="rg-two", **info)
    # The SDK reads an empty `Referer` element as a list of one item, which would be a difference.
    assert bucket.call(OSS_SDK, "GET /?referer").document["RefererConfiguration"]["RefererList"] is None
    destroy(bucket)


def test_kms_without_a_key_shows_no_key(server):
    bucket = create(server, headers={**NO_ACL, "x-oss-server-side-encryption": "KMS"})
    expect_empty_plan(configuration_of(bucket), ServerSideEncryptionRule={"SSEAlgorithm": "KMS"})


@pytest.mark.parametrize("name", SEPARATE_SETTINGS)
def test_separate_setting(server, name):
    bucket = create(server)
    create(server, LOGS)
    SEPARATE_SETTINGS[name].replay(bucket)
    destroy(bucket)


@pytest.mark.parametrize(
    ("name", "value", "path"),
    [
        ("referer", referer(), "RefererList"),
        ("https_config", {"TLS": {"Enable": False}}, "TLS/Enable"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_empty_or_false_element_that_the_provider_waits_for(server, name, value, path):
    """After a write, the provider repeats its GET until the response has this element."""
    bucket, setting = create(server), SEPARATE_SETTINGS[name]
    setting.write(bucket, value)
    element = bucket.call(GATEWAY, f"GET /?{setting.query}").document[setting.root]
    for step in path.split("/"):
        element = element[step]
    assert element in (None, "false")


@pytest.mark.parametrize("category", ["image", "document", "video"])
def test_style(server, category):
    bucket = create(server)
    for content in ("image/resize,w_64", "image/resize,w_128"):
        bucket.call(GATEWAY, f"PUT /?style&styleName=small&category={category}", {"Style": {"Content": content}})
        style = bucket.call(GATEWAY, "GET /?style&styleName=small").document["Style"]
        assert (style["Name"], style["Content"], style["Category"]) == ("small", content, category)
    bucket.call(GATEWAY, "DELETE /?style&styleName=small")
    assert bucket.send(GATEWAY, "GET /?style&styleName=small").status == 404


def test_worm(server):
    bucket = create(server)

    def start():
        body = {"InitiateWormConfiguration": {"RetentionPeriodInDays": 1}}
        return bucket.call(GATEWAY, "POST /?worm", body).headers["x-oss-worm-id"]

    def read():
        worm = bucket.call(GATEWAY, "GET /?worm").document["WormConfiguration"]
        return worm["WormId"], worm["State"], worm["RetentionPeriodInDays"]

    assert (start(), "InProgress", "1") == read()
    bucket.call(GATEWAY, "DELETE /?worm")
    assert bucket.send(GATEWAY, "GET /?worm").status == 404

    worm_id = start()
    bucket.call(GATEWAY, f"POST /?wormId={worm_id}")
    body = {"ExtendWormConfiguration": {"RetentionPeriodInDays": 2}}
    bucket.call(GATEWAY, f"POST /?wormExtend&wormId={worm_id}", body)
    assert read() == (worm_id, "Locked", "2")
    destroy(bucket)


@both_modes
def test_custom_domain(start_server, flags):
    bucket = create(start_server(*flags))

    def post(comp, **elements):
        body = {"BucketCnameConfiguration": {"Cname": {**elements, "Domain": DOMAIN}}}
        return bucket.send(GATEWAY, f"POST /?cname&comp={comp}", body)

    def bound():
        return bucket.call(GATEWAY, "GET /?cname").document["ListCnameResult"].get("Cname")

    # `alicloud_oss_bucket_cname_token` reads its token by creating it again.
    token = post("token").document["CnameToken"]
    assert (token["Bucket"], token["Cname"]) == (NAME, DOMAIN)
    assert post("token").document["CnameToken"]["Token"] == token["Token"]

    assert post("add", CertificateConfiguration={}).status == 200
    assert (bound()["Domain"], bound()["Status"]) == (DOMAIN, "Enabled")
    assert "Certificate" not in bound()
    assert post("token").code == "NoNeedCreateCnameToken"

    # The provider updates the certificate by adding the domain again.
    certificate = {"PrivateKey": pem("PRIVATE KEY"), "Certificate": pem("CERTIFICATE")}
    assert post("add", CertificateConfiguration=certificate).status == 200
    assert bound()["Domain"] == DOMAIN

    assert post("delete").status == 200
    assert bound() is None
    destroy(bucket)


def test_strict_mode_accepts_a_public_acl_only_after_the_block_is_off(start_server):
    bucket, public = create(start_server("--strict")), {"x-oss-acl": "public-read"}
    assert bucket.send(GATEWAY, "PUT /?acl", headers=public).status == 403
    SEPARATE_SETTINGS["public_access_block"].write(bucket, {"BlockPublicAccess": False})
    bucket.call(GATEWAY, "PUT /?acl", headers=public)
    acl = bucket.call(GATEWAY, "GET /?acl").document["AccessControlPolicy"]
    assert acl["AccessControlList"] == {"Grant": "public-read"}


def test_account_public_access_block(server):
    SEPARATE_SETTINGS["public_access_block"].replay(Bucket(server, ""))


@both_modes
def test_object(start_server, flags):
    """In strict mode, a forced `Content-Disposition: attachment` on the HEAD would be a difference in every plan."""
    bucket, path = create(start_server(*flags)), "/docs/read me.txt"
    plain = {"content-type": "text/plain", "cache-control": "max-age=60", "content-disposition": "inline"}
    plain["expires"] = "Thu, 01 Mar 2035 00:00:00 GMT"
    stored = {**plain, "x-oss-server-side-encryption": "KMS", "x-oss-server-side-encryption-key-id": "my-key"}
    acl = {"x-oss-object-acl": "private"}
    bucket.call(OSS_SDK, f"PUT {path}", "text", stored | acl)

    # The provider's HEAD repeats the headers of its PUT, except those for encryption.
    headers = bucket.call(OSS_SDK, f"HEAD {path}", headers=plain | acl).headers
    assert {name: headers[name] for name in stored} == stored

    bucket.call(OSS_SDK, f"PUT {path}?acl", headers=acl)
    bucket.call(OSS_SDK, f"DELETE {path}")
    assert bucket.send(OSS_SDK, f"HEAD {path}?objectMeta").status == 404
    destroy(bucket)
