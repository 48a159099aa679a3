"""Calls that rightly land on operations of another name, and methods that send nothing."""

BOTO3 = {
    "CreateMultipartUpload": "InitiateMultipartUpload",
    "GetObjectLockConfiguration": "GetBucketObjectLock",
    # Only the host differs, and the endpoint setting replaces it.
    "ListDirectoryBuckets": "ListBuckets",
    "PutObjectLockConfiguration": "PutBucketObjectLock",
}
OSS_V2 = {
    # Sent without the name of an access point, these two are the bucket's own requests.
    "delete_access_point_public_access_block": "DeleteBucketPublicAccessBlock",
    "get_access_point_public_access_block": "GetBucketPublicAccessBlock",
    "delete_bucket_tags": "DeleteBucketTagging",
    "delete_multiple_objects": "DeleteObjects",
    "get_bucket_tags": "GetBucketTagging",
    "get_object_to_file": "GetObject",
    "list_bucket_inventory": "GetBucketInventory",
    "option_object": "OptionsObject",
    "put_bucket": "CreateBucket",
    "put_bucket_tags": "PutBucketTagging",
    "put_object_from_file": "PutObject",
}
OSS2 = {
    "batch_delete_objects": "DeleteObjects",
    "delete_object_versions": "DeleteObjects",
    "get_object_to_file": "GetObject",
    "get_object_with_url": "GetObject",
    "get_object_with_url_to_file": "GetObject",
    "init_bucket_worm": "InitiateBucketWorm",
    "init_multipart_upload": "InitiateMultipartUpload",
    "list_bucket_inventory_configurations": "GetBucketInventory",
    "object_exists": "GetObjectMeta",
    # The bucket is missing, and OSS then makes it.
    "put_bucket_acl": "CreateBucket",
    "put_object_from_file": "PutObject",
    "put_object_with_url": "PutObject",
    "put_object_with_url_from_file": "PutObject",
    "update_object_meta": "CopyObject",
}
COS = {
    "bucket_exists": "HeadBucket",
    "change_object_storage_class": "CopyObject",
    # These three are plain requests until the caller adds a rule or Pic-Operations.
    "ci_put_object": "PutObject",
    "ci_put_object_from_local_file": "PutObject",
    "ci_put_object_from_local_file_and_get_qrcode": "PutObject",
    "copy": "HeadObject",
    "create_multipart_upload": "InitiateMultipartUpload",
    "delete_bucket_referer": "PutBucketReferer",
    "download_file": "HeadObject",
    "get_bucket_intelligenttiering_v2": "GetBucketIntelligentTiering",
    "get_bucket_meta": "HeadBucket GetBucketAcl GetBucketCors GetBucketEncryption GetBucketIntelligentTiering "
    "GetBucketLifecycle GetBucketLogging GetBucketObjectLock GetBucketReplication GetBucketTagging "
    "GetBucketVersioning GetBucketWebsite",
    "list_bucket_intelligenttiering_configurations": "GetBucketIntelligentTiering",
    "list_bucket_inventory_configurations": "GetBucketInventory",
    "list_objects_versions": "ListObjectVersions",
    "object_exists": "HeadObject",
    "put_bucket_intelligenttiering_v2": "PutBucketIntelligentTiering",
    "put_object_from_local_file": "PutObject",
    "update_object_meta": "CopyObject",
    "upload_file": "PutObject",
    "upload_file_from_buffer": "PutObject",
}
OSS2_LOCAL = {"sign_rtmp_url", "sign_url"}
COS_LOCAL = {
    "generate_built_in_connection_pool",
    "get_auth",
    "get_conf",
    "get_object_url",
    "get_presigned_download_url",
    "get_presigned_url",
    "get_retry_exe_times",
    "get_rtmp_signed_url",
    "handle_built_in_connection_pool_by_pid",
    "inc_retry_exe_times",
    "should_switch_domain",
}
