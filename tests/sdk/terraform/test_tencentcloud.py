"""Replays the calls of the tencentcloud provider. The expected values are those that give it an empty plan."""

import hashlib
import json

import pytest
from settings import Configuration, Setting, as_provider_sees, pem
from wire import AWS_SDK, COS_SDK, Bucket

from support.server import APPID, REGION

NAME = f"site-{APPID}"
COPIES = f"copies-{APPID}"
DOMAIN = "files.example.test"
OWNER = "qcs::cam::uin/100000000001:uin/100000000001"
EVERYONE = "http://cam.qcloud.com/groups/global/AllUsers"
TAG = {"Key": "team", "Value": "web"}


def origin_rule(kind, headers, **parameters):
    """The provider always sends `CopyOriginData`, three lists of headers and `FileInfo`, even when they are empty."""
    lists = {"NewHttpHeaders": {}, "FollowHttpHeaders": {}, "ForbidFollowHttpHeaders": {}} | headers
    return {
        "OriginRule": {
            "RulePriority": 1,
            "OriginType": kind,
            "OriginCondition": {"HTTPStatusCode": 404, "Prefix": "pulled/"},
            "OriginParameter": {"Protocol": "FOLLOW", "HttpHeader": lists, **parameters, "CopyOriginData": True},
            "OriginInfo": {"HostInfo": {"HostName": "origin.example.test"}, "FileInfo": {}},
        }
    }


def replication(destination, **rule):
    destination = {"Bucket": f"qcs::cos:{REGION}::{COPIES}", **destination}
    return {"Role": OWNER, "Rule": {"ID": "copy", "Status": "Enabled", "Destination": destination, **rule}}


def domain(status):
    return {"DomainRule": {"Status": status, "Name": DOMAIN, "Type": "REST"}}


def encryption(algorithm, key=""):
    return {"Rule": {"ApplyServerSideEncryptionByDefault": {"KMSMasterKeyID": key, "SSEAlgorithm": algorithm}}}


CORS_RULES = [
    {
        "AllowedMethod": ["PUT", "GET"],
        "AllowedOrigin": "https://app.example.test",
        "AllowedHeader": "*",
        "MaxAgeSeconds": 60,
        "ExposeHeader": "ETag",
    },
    {"AllowedMethod": "GET", "AllowedOrigin": "*", "AllowedHeader": "X-Trace"},
]
# aws-sdk-go writes the children of an element in a random order.
LIFECYCLE_RULES = [
    {
        "AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 7},
        "Expiration": {"Days": 400},
        "ID": "logs",
        "NoncurrentVersionExpiration": {"NoncurrentDays": 120},
        "Status": "Enabled",
        "Filter": {"Prefix": "logs/"},
        "NoncurrentVersionTransition": {"StorageClass": "STANDARD_IA", "NoncurrentDays": 45},
        "Transition": [{"Days": 100, "StorageClass": "ARCHIVE"}, {"StorageClass": "STANDARD_IA", "Days": 40}],
    },
    {"Expiration": {"ExpiredObjectDeleteMarker": True}, "Filter": {"Prefix": "old/"}, "ID": "m", "Status": "Enabled"},
]
ROUTING_RULES = [
    {"Condition": {"HttpErrorCodeReturnedEquals": 404}, "Redirect": {"Protocol": "https", "ReplaceKeyWith": "a.html"}},
    {"Condition": {"KeyPrefixEquals": "v1/"}, "Redirect": {"ReplaceKeyPrefixWith": "v2/"}},
]
ARCHIVE_RULE = {
    "Status": "Enabled",
    "Id": "cold",
    "Tiering": [{"AccessTier": "ARCHIVE_ACCESS", "Days": 95}, {"AccessTier": "DEEP_ARCHIVE_ACCESS", "Days": 200}],
    "Filter": {"And": {"Prefix": "cold/", "Tag": TAG}},
}

# The settings of `tencentcloud_cos_bucket`, in the order in which it writes them.
BUCKET_SETTINGS = [
    Setting(
        "intelligenttiering",
        "IntelligentTieringConfiguration",
        [{"Status": "Enabled", "Transition": {"Days": 30, "RequestFrequent": 1}}],
        COS_SDK,
        unset={},
    ),
    Setting(
        "cors",
        "CORSConfiguration",
        [{"CORSRule": CORS_RULES, "ResponseVary": True}, {"CORSRule": CORS_RULES[::-1], "ResponseVary": False}],
        COS_SDK,
        unset=404,
        removal=COS_SDK,
    ),
    Setting(
        "origin",
        "OriginConfiguration",
        [
            origin_rule(
                "Mirror",
                {"NewHttpHeaders": {"Header": TAG}, "FollowHttpHeaders": {"Header": [{"Key": "host"}, {"Key": "via"}]}},
                FollowQueryString=True,
                FollowRedirection=True,
            ),
            origin_rule("Proxy", {}, FollowQueryString=False, FollowRedirection=False),
            origin_rule("Redirect", {}, FollowQueryString=False, FollowRedirection=True, HttpRedirectCode=307),
        ],
        COS_SDK,
        unset=404,
        removal=COS_SDK,
        computed=("CopyOriginData",),
    ),
    Setting(
        "domain",
        "DomainConfiguration",
        [domain("ENABLED"), domain("DISABLED")],
        COS_SDK,
        unset=404,
        removal=COS_SDK,
    ),
    Setting(
        "lifecycle",
        "LifecycleConfiguration",
        [{"Rule": LIFECYCLE_RULES}, {"Rule": LIFECYCLE_RULES[::-1]}],
        AWS_SDK,
        unset="NoSuchLifecycleConfiguration",
        removal=AWS_SDK,
    ),
    Setting(
        "website",
        "WebsiteConfiguration",
        [
            {
                "IndexDocument": {"Suffix": "index.html"},
                "RedirectAllRequestsTo": {"Protocol": "https"},
                "ErrorDocument": {"Key": "error.html"},
                "RoutingRules": {"RoutingRule": ROUTING_RULES},
            },
            {"IndexDocument": {"Suffix": "home.html"}},
        ],
        COS_SDK,
        reader=AWS_SDK,
        unset="NoSuchWebsiteConfiguration",
        removal=AWS_SDK,
        computed=("URLRedirect",),
    ),
    Setting(
        "encryption",
        "ServerSideEncryptionConfiguration",
        [encryption("AES256"), encryption("KMS", "my-key"), encryption("KMS"), encryption("SM4")],
        AWS_SDK,
        # This is COS's code, although the caller is an S3 client.
        unset="NoSuchEncryptionConfiguration",
        removal=AWS_SDK,
    ),
    Setting("versioning", "VersioningConfiguration", [{"Status": "Enabled"}], AWS_SDK, unset={}),
    Setting(
        "accelerate",
        "AccelerateConfiguration",
        [{"Status": "Enabled"}, {"Status": "Suspended"}],
        COS_SDK,
        reader=AWS_SDK,
        unset={},
        computed=("Type",),
    ),
    Setting(
        "replication",
        "ReplicationConfiguration",
        [
            replication({}, Prefix="shared/", DeleteMarkerReplication={"Status": "Enabled"}),
            replication(
                {"StorageClass": "Standard", "EncryptionConfiguration": {"ReplicaKmsKeyID": "my-key"}},
                Priority=1,
                Filter={"And": {"Prefix": "shared/", "Tag": TAG}},
                DeleteMarkerReplication={"Status": "Disabled"},
                SourceSelectionCriteria={"SseKmsEncryptedObjects": {"Status": "Enabled"}},
            ),
        ],
        COS_SDK,
        unset=404,
        removal=COS_SDK,
    ),
    Setting(
        "tagging",
        "Tagging",
        [{"TagSet": {"Tag": [{"Value": "dev", "Key": "stage"}, TAG]}}, {"TagSet": {"Tag": TAG}}],
        AWS_SDK,
        unset=404,
        removal=AWS_SDK,
    ),
    Setting(
        "logging",
        "BucketLoggingStatus",
        [{"LoggingEnabled": {"TargetBucket": COPIES, "TargetPrefix": prefix}} for prefix in ("access/", "")],
        AWS_SDK,
        unset={},
        removal={},
    ),
    # The provider writes the object lock last. A separate test sets it, because it cannot be removed.
    Setting("object-lock", "ObjectLockConfiguration", [], COS_SDK, unset=404),
]
READ_ORDER = [
    *("origin", "domain", "replication", "website", "encryption", "versioning", "accelerate"),
    *("cors", "lifecycle", "logging", "tagging", "intelligenttiering", "object-lock"),
]


def policy(action):
    resource = f"qcs::cos:{REGION}:uid/{APPID}:{NAME}/*"
    statement = {"Action": [action], "Effect": "allow", "Principal": {"qcs": [OWNER]}, "Resource": [resource]}
    return json.dumps({"Statement": [statement], "version": "2.0"}, separators=(",", ":"))


def inventory(frequency, **period):
    destination = {"Bucket": f"qcs::cos:{REGION}::{NAME}", "AccountId": 100000000001, "Prefix": "list", "Format": "CSV"}
    return {
        "Id": "weekly",
        "IsEnabled": True,
        "IncludedObjectVersions": "Current",
        "Filter": {"And": {"Prefix": "logs/"}, **period},
        "OptionalFields": {"Field": ["Size", "ETag"]},
        "Schedule": {"Frequency": frequency},
        "Destination": {"COSBucketDestination": destination},
    }


def referer(kind):
    domains = {"Domain": ["app.example.test", "*.example.test"]}
    return {"Status": "Enabled", "RefererType": kind, "DomainList": domains, "EmptyReferConfiguration": "Allow"}


# Each of these is applied to a bare bucket. The keys name the resource or its argument.
SEPARATE_SETTINGS = {
    # An S3 client sends a policy in COS's format.
    "bucket_policy": Setting(
        "policy", "", [policy("name/cos:GetObject"), policy("name/cos:HeadObject")], AWS_SDK, removal=AWS_SDK
    ),
    "bucket_referer": Setting(
        "referer", "RefererConfiguration", [referer("Black-List"), referer("White-List")], COS_SDK
    ),
    "bucket_version": Setting(
        "versioning", "VersioningConfiguration", [{"Status": "Enabled"}, {"Status": "Suspended"}], COS_SDK
    ),
    "bucket_inventory": Setting(
        "inventory&id=weekly",
        "InventoryConfiguration",
        [inventory("Weekly", Period={"StartTime": 1700000000}), inventory("Daily")],
        COS_SDK,
        unset=404,
        removal=COS_SDK,
    ),
    "object_lock_configuration": Setting(
        "object-lock",
        "ObjectLockConfiguration",
        [{"ObjectLockEnabled": "Enabled", "Rule": {"DefaultRetention": {"Days": days}}} for days in (1, 2)],
        COS_SDK,
        unset=404,
        computed=("Mode",),
    ),
    "lifecycle_rules without id or prefix": Setting(
        "lifecycle",
        "LifecycleConfiguration",
        [{"Rule": {"Status": "Enabled", "Expiration": {"Days": 5}, "Filter": {"Prefix": ""}, "ID": ""}}],
        AWS_SDK,
        computed=("ID",),
    ),
}


def create(server, name=NAME, acl="private"):
    bucket = Bucket(server, name)
    bucket.call(AWS_SDK, "PUT /", {"CreateBucketConfiguration": {"LocationConstraint": REGION}}, {"x-amz-acl": acl})
    set_acl(bucket, acl)
    return bucket


def set_acl(bucket, acl):
    bucket.call(COS_SDK, "GET /?acl")
    bucket.call(AWS_SDK, "PUT /?acl", headers={"x-amz-acl": acl})


def public_permissions(bucket, path="/"):
    acl = as_provider_sees(bucket.call(COS_SDK, f"GET {path}?acl").document["AccessControlPolicy"])
    grants = acl["AccessControlList"][0]["Grant"]
    return sorted(grant["Permission"][0] for grant in grants if grant["Grantee"][0].get("URI") == [EVERYONE])


def archive_rules(bucket):
    """The provider skips the rule `default`, which is the tiering setting itself."""
    response = bucket.send(COS_SDK, "GET /?intelligent-tiering")
    if response.status == 404:
        return []
    listing = as_provider_sees(response.document["ListBucketIntelligentTieringConfigurationsOutput"] or {}) or {}
    return [rule for rule in listing.get("IntelligentTieringConfiguration", []) if rule["Id"] != ["default"]]


def expect_empty_plan(configuration, *, public=(), rules=()):
    bucket = configuration.bucket
    assert bucket.call(COS_SDK, "HEAD /").headers["x-cos-bucket-az-type"] != "MAZ"
    assert public_permissions(bucket) == list(public)
    configuration.expect_empty_plan()
    assert archive_rules(bucket) == [as_provider_sees(rule) for rule in rules]


def destroy(bucket):
    """Deletes the bucket as the provider does with `force_clean`."""
    listing = as_provider_sees(bucket.call(COS_SDK, "GET /?versions").document["ListVersionsResult"])
    versions = listing.get("Version", []) + listing.get("DeleteMarker", [])
    if objects := [{"Key": version["Key"], "VersionId": version["VersionId"]} for version in versions]:
        bucket.call(COS_SDK, "POST /?delete", {"Delete": {"Quiet": True, "Object": objects}})
    bucket.call(AWS_SDK, "DELETE /")
    assert bucket.send(COS_SDK, "HEAD /").status == 404


@pytest.fixture(params=[[], ["--strict"]], ids=["default", "strict"])
def server(request, start_server):
    return start_server(*request.param)


def test_bare_bucket(server):
    bucket = create(server)
    expect_empty_plan(Configuration(bucket, BUCKET_SETTINGS, READ_ORDER))
    destroy(bucket)


def test_bucket_with_every_setting(server):
    create(server, COPIES).call(AWS_SDK, "PUT /?versioning", {"VersioningConfiguration": {"Status": "Enabled"}})
    bucket = create(server, acl="public-read")
    configuration = Configuration(bucket, BUCKET_SETTINGS, READ_ORDER)
    # The provider deletes the tags before it writes them, even on a new bucket.
    bucket.call(AWS_SDK, "DELETE /?tagging")
    configuration.apply(0)
    bucket.call(COS_SDK, "PUT /?intelligent-tiering&id=cold", {"IntelligentTieringConfiguration": ARCHIVE_RULE})
    expect_empty_plan(configuration, public=["READ"], rules=[ARCHIVE_RULE])

    bucket.call(COS_SDK, "DELETE /?intelligent-tiering&id=cold")
    set_acl(bucket, "public-read-write")
    for step in (1, 2, 3):
        configuration.apply(step)
        expect_empty_plan(configuration, public=["READ", "WRITE"])

    set_acl(bucket, "private")
    configuration.remove_all()
    expect_empty_plan(configuration)

    bucket.call(AWS_SDK, "PUT /left behind", "text")
    bucket.call(AWS_SDK, "DELETE /left behind")
    destroy(bucket)


@pytest.mark.parametrize("name", SEPARATE_SETTINGS)
def test_separate_setting(start_server, name):
    bucket = create(start_server())
    SEPARATE_SETTINGS[name].replay(bucket)
    destroy(bucket)


def test_multi_az_bucket(server):
    bucket = Bucket(server, NAME)
    bucket.call(COS_SDK, "PUT /", {"CreateBucketConfiguration": {"BucketAZConfig": "MAZ"}}, {"x-cos-acl": "private"})
    assert bucket.call(COS_SDK, "HEAD /").headers["x-cos-bucket-az-type"] == "MAZ"
    destroy(bucket)


def test_acl_body(server):
    """The provider writes the grantee's type as a plain attribute, without the `xsi` prefix."""
    other = "qcs::cam::uin/100000000009:uin/100000000009"
    grants = [
        {"Grantee": {"@type": "Group", "URI": EVERYONE}, "Permission": "READ"},
        {"Grantee": {"@type": "CanonicalUser", "ID": OWNER, "DisplayName": OWNER}, "Permission": "FULL_CONTROL"},
        {"Grantee": {"@type": "CanonicalUser", "ID": other, "DisplayName": other}, "Permission": "READ_ACP"},
    ]
    bucket = create(server)
    acl = {"Owner": {"ID": OWNER, "DisplayName": OWNER}, "AccessControlList": {"Grant": grants}}
    bucket.call(COS_SDK, "PUT /?acl", {"AccessControlPolicy": acl})

    stored = bucket.call(COS_SDK, "GET /?acl").document["AccessControlPolicy"]["AccessControlList"]["Grant"]
    assert len(stored) == len(grants)
    assert [grant for grant in grants if as_provider_sees(grant) not in map(as_provider_sees, stored)] == []


def test_domain_certificate(server):
    bucket = create(server)
    bucket.call(COS_SDK, "PUT /?domain", {"DomainConfiguration": domain("ENABLED")})
    info = {"CertType": "CustomCert", "CustomCert": {"Cert": pem("CERTIFICATE"), "PrivateKey": pem("PRIVATE KEY")}}
    body = {"DomainCertificate": {"CertificateInfo": info, "DomainList": {"DomainName": DOMAIN}}}
    bucket.call(COS_SDK, "PUT /?domaincertificate", body)
    bucket.call(COS_SDK, f"GET /?domaincertificate&domainname={DOMAIN}")
    bucket.call(COS_SDK, f"DELETE /?domaincertificate&domainname={DOMAIN}")
    destroy(bucket)


def test_object(server):
    """In strict mode, a forced `Content-Disposition: attachment` on the HEAD would be a difference in every plan."""
    bucket, path = create(server), "/docs/read me.txt"
    stored = {"content-type": "text/plain", "cache-control": "max-age=60", "content-disposition": "inline"}
    stored["x-amz-storage-class"] = "STANDARD_IA"
    bucket.call(AWS_SDK, f"PUT {path}", "text", {**stored, "x-amz-acl": "public-read"})
    bucket.call(AWS_SDK, f"DELETE {path}?tagging")
    bucket.call(AWS_SDK, f"PUT {path}?tagging", {"Tagging": {"TagSet": {"Tag": TAG}}})

    headers = bucket.call(AWS_SDK, f"HEAD {path}").headers
    assert {name: headers[name] for name in stored} == stored
    assert headers["etag"] == f'"{hashlib.md5(b"text").hexdigest()}"'
    assert public_permissions(bucket, path) == ["READ"]
    assert bucket.call(AWS_SDK, f"GET {path}?tagging").document["Tagging"]["TagSet"] == {"Tag": TAG}

    bucket.call(AWS_SDK, f"PUT {path}?acl", headers={"x-amz-acl": "private"})
    assert public_permissions(bucket, path) == []
    # The SDK would take `x-cos-acl: default` to mean that the object has no ACL of its own.
    assert bucket.call(COS_SDK, f"GET {path}?acl").headers["x-cos-acl"] in (None, "private")
    bucket.call(AWS_SDK, f"DELETE {path}")
    destroy(bucket)
