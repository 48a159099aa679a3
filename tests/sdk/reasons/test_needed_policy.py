"""Runs an app with each SDK, and then runs it again with only the policy that `localcos policy` printed for it."""

import subprocess

import alibabacloud_oss_v2 as oss_v2
import oss2
import pytest
from boto3.s3.transfer import TransferConfig
from botocore.exceptions import ClientError
from qcloud_cos import CosServiceError

from reasons.clients import APP_ID, APP_SECRET, S3, Cos, Oss, OssWithV2Sdk, write_account
from support.cos import md5_base64
from support.server import APPID, REGION, TIMEOUT_SECONDS, binary

MIB = 1024 * 1024
VIDEO, DRAFT, COPY = "uploads/2030/video.bin", "drafts/note.txt", "published/note.txt"


def cos_app(client, file):
    sdk, bucket = client.sdk, {"Bucket": client.name}
    sdk.upload_file(**bucket, Key=VIDEO, LocalFilePath=file, PartSize=5)
    version = sdk.put_object(**bucket, Key=DRAFT, Body=b"hello")["x-cos-version-id"]
    sdk.copy(**bucket, Key=COPY, CopySource={**bucket, "Key": DRAFT, "Region": REGION})
    sdk.put_object_tagging(**bucket, Key=COPY, Tagging={"TagSet": {"Tag": [{"Key": "a", "Value": "b"}]}})
    sdk.get_object_tagging(**bucket, Key=COPY)
    assert len(sdk.list_objects(**bucket, Prefix="uploads/")["Contents"]) == 1
    sdk.list_objects_versions(**bucket, Prefix="drafts/")
    sdk.get_object(**bucket, Key=DRAFT, VersionId=version)
    assert client.open(client.presign("GET", COPY)).content == b"hello"
    sdk.delete_object(**bucket, Key=DRAFT, VersionId=version)
    assert len(sdk.delete_objects(**bucket, Delete={"Object": [{"Key": VIDEO}, {"Key": COPY}]})["Deleted"]) == 2


def oss_app(client, file):
    sdk = client.sdk
    store = oss2.ResumableStore(root=f"{file}.progress")
    oss2.resumable_upload(sdk, VIDEO, file, store=store, multipart_threshold=MIB, part_size=5 * MIB)
    version = sdk.put_object(DRAFT, b"hello").versionid
    sdk.copy_object(client.name, DRAFT, COPY)
    sdk.put_object("drafts/tagged.txt", b"", headers={"x-oss-tagging": "a=b"})
    tags = oss2.models.TaggingRule()
    tags.add("a", "b")
    sdk.put_object_tagging(COPY, oss2.models.Tagging(tags))
    sdk.get_object_tagging(COPY)
    assert len(list(oss2.ObjectIteratorV2(sdk, prefix="uploads/"))) == 1
    sdk.list_object_versions(prefix="drafts/")
    sdk.get_object(DRAFT, params={"versionId": version}).read()
    assert client.open(client.presign("GET", COPY)).content == b"hello"
    sdk.delete_object(DRAFT, params={"versionId": version})
    assert len(sdk.batch_delete_objects([VIDEO, COPY]).delete_versions) == 2


def oss_v2_app(client, file):
    sdk, bucket = client.v2, client.name
    sdk.uploader(part_size=5 * MIB).upload_file(oss_v2.PutObjectRequest(bucket, VIDEO), file)
    version = sdk.put_object(oss_v2.PutObjectRequest(bucket, DRAFT, body=b"hello")).version_id
    sdk.copier().copy(oss_v2.CopyObjectRequest(bucket, COPY, source_key=DRAFT))
    tags = oss_v2.Tagging(oss_v2.TagSet([oss_v2.Tag("a", "b")]))
    sdk.put_object_tagging(oss_v2.PutObjectTaggingRequest(bucket, COPY, tagging=tags))
    sdk.get_object_tagging(oss_v2.GetObjectTaggingRequest(bucket, COPY))
    assert sdk.list_objects_v2(oss_v2.ListObjectsV2Request(bucket, prefix="uploads/")).key_count == 1
    sdk.list_object_versions(oss_v2.ListObjectVersionsRequest(bucket, prefix="drafts/"))
    assert sdk.get_object(oss_v2.GetObjectRequest(bucket, DRAFT, version_id=version)).body.read() == b"hello"
    assert client.open(sdk.presign(oss_v2.GetObjectRequest(bucket, COPY)).url).content == b"hello"
    sdk.delete_object(oss_v2.DeleteObjectRequest(bucket, DRAFT, version_id=version))
    batch = oss_v2.DeleteMultipleObjectsRequest(bucket, objects=[oss_v2.DeleteObject(key) for key in [VIDEO, COPY]])
    assert len(sdk.delete_multiple_objects(batch).deleted_objects) == 2


def s3_app(client, file):
    sdk, bucket = client.sdk, {"Bucket": client.name}
    # COS requires Content-MD5 on a batch delete, and boto3 no longer sends it.
    sdk.meta.events.register("before-sign.s3.DeleteObjects", add_content_md5)
    sdk.upload_file(file, client.name, VIDEO, Config=TransferConfig(MIB, multipart_chunksize=5 * MIB))
    version = sdk.put_object(**bucket, Key=DRAFT, Body=b"hello")["VersionId"]
    sdk.copy({**bucket, "Key": DRAFT}, client.name, COPY)
    sdk.put_object_tagging(**bucket, Key=COPY, Tagging={"TagSet": [{"Key": "a", "Value": "b"}]})
    sdk.get_object_tagging(**bucket, Key=COPY)
    assert sdk.list_objects_v2(**bucket, Prefix="uploads/")["KeyCount"] == 1
    sdk.list_object_versions(**bucket, Prefix="drafts/")
    sdk.get_object(**bucket, Key=DRAFT, VersionId=version)
    assert client.open(client.presign("GET", COPY)).content == b"hello"
    sdk.delete_object(**bucket, Key=DRAFT, VersionId=version)
    assert len(sdk.delete_objects(**bucket, Delete={"Objects": [{"Key": VIDEO}, {"Key": COPY}]})["Deleted"]) == 2


def add_content_md5(request, **_):
    request.headers["Content-MD5"] = md5_base64(request.body)


def prepare(kind, server):
    """Creates the app's bucket as the root account, and returns its name."""
    if issubclass(kind, Oss):
        client = Oss(server, "app").create()
        client.sdk.put_bucket_versioning(oss2.models.BucketVersioningConfig("Enabled"))
    else:
        client = Cos(server, f"app-{APPID}").create()
        client.sdk.put_bucket_versioning(Bucket=client.name, Status="Enabled")
    client.put("private/k")
    server.control("DELETE", "requests")
    return client.name


def forbidden_calls(client):
    yield lambda: client.get("private/k")
    yield lambda: client.put("private/k")
    yield lambda: client.put("top.txt")
    if isinstance(client, Oss):
        yield client.sdk.list_objects
        yield lambda: client.sdk.list_objects(prefix="private/")
        yield lambda: client.sdk.delete_object("private/k")
        yield lambda: client.sdk.put_object_acl(COPY, "public-read")
        yield client.sdk.delete_bucket
    else:
        yield lambda: client.sdk.list_objects(Bucket=client.name)
        yield lambda: client.sdk.list_objects(Bucket=client.name, Prefix="private/")
        yield lambda: client.sdk.delete_object(Bucket=client.name, Key="private/k")
        yield lambda: client.sdk.put_object_acl(Bucket=client.name, Key=COPY, ACL="public-read")
        yield lambda: client.sdk.delete_bucket(Bucket=client.name)


@pytest.mark.parametrize("flags", [[], ["--strict"]], ids=["default", "strict"])
@pytest.mark.parametrize("grammar", [None, "cos", "oss", "s3"])
@pytest.mark.parametrize(("kind", "app"), [(Cos, cos_app), (Oss, oss_app), (OssWithV2Sdk, oss_v2_app), (S3, s3_app)])
def test_printed_policy_allows_the_app_and_refuses_other_calls(start_server, tmp_path, kind, app, grammar, flags):
    file = tmp_path / "video.bin"
    file.write_bytes(bytes(5 * MIB + 1))
    first = start_server(*flags)
    app(kind(first, prepare(kind, first)), str(file))
    assert first.journal(operation="UploadPart")
    command = [binary(), "policy", "--listen", first.address, *(["--grammar", grammar] if grammar else [])]
    policy = subprocess.check_output(command, text=True, timeout=TIMEOUT_SECONDS)

    second = start_server("--config", write_account(tmp_path, policy), *flags)
    client = kind(second, prepare(kind, second), APP_ID, APP_SECRET)
    app(client, str(file))
    assert second.journal(status="403") == []

    for call in forbidden_calls(client):
        with pytest.raises((CosServiceError, oss2.exceptions.ServerError, ClientError), match="AccessDenied"):
            call()
