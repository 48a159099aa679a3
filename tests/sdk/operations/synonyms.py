"""Lists the expected exceptions for test_operations.py.

Each dictionary maps an SDK method to the operations, separated by spaces, that the method correctly reaches under
another name. Each `_LOCAL` set lists the methods that send no request.
"""

BOTO3 = {
    "CreateMultipartUpload": "InitiateMultipartUpload",
    "GetObjectLockConfiguration": "GetBucketObjectLock",
    # This request differs from ListBuckets only in its host, and the endpoint setting replaces the host.
    "ListDirectoryBuckets": "ListBuckets",
    "PutObjectLockConfiguration": "PutBucketObjectLock",
}
OSS_V2 = {
    # Without the name of an access point, these two methods send the same requests as the bucket's own methods.
    "delete_access_point_public_access_block": "DeleteBucketPublicAccessBlock",
    "get_access_point_public_access_block": "GetBucketPublicAccessBlock",
    # For these two methods, the caller supplies x-oss-process. With a value such as `csv/select`, they are refused.
    "create_select_object_meta": "ProcessObject",
    "select_object": "ProcessObject",
    "delete_bucket_tags": "DeleteBucketTagging",
    "delete_multiple_objects": "DeleteObjects",
    "delete_style": "DeleteBucketStyle",
    "delete_user_defined_log_fields_config": "DeleteBucketUserDefinedLogFieldsConfig",
    "get_bucket_tags": "GetBucketTagging",
    "get_object_to_file": "GetObject",
    "get_style": "GetBucketStyle",
    "get_user_defined_log_fields_config": "GetBucketUserDefinedLogFieldsConfig",
    "list_bucket_inventory": "GetBucketInventory",
    "list_style": "GetBucketStyle",
    "option_object": "OptionsObject",
    "put_bucket": "CreateBucket",
    "put_bucket_tags": "PutBucketTagging",
    "put_object_from_file": "PutObject",
    "put_style": "PutBucketStyle",
    "put_user_defined_log_fields_config": "PutBucketUserDefinedLogFieldsConfig",
}
OSS2 = {
    "batch_delete_objects": "DeleteObjects",
    "create_bucket_cname_token": "CreateCnameToken",
    "delete_bucket_cname": "DeleteCname",
    "delete_object_versions": "DeleteObjects",
    "get_bucket_cname_token": "GetCnameToken",
    "get_bucket_meta_query_status": "GetMetaQueryStatus",
    "get_object_to_file": "GetObject",
    "get_object_with_url": "GetObject",
    "get_object_with_url_to_file": "GetObject",
    "init_bucket_worm": "InitiateBucketWorm",
    "init_multipart_upload": "InitiateMultipartUpload",
    "list_bucket_cname": "ListCname",
    "list_bucket_inventory_configurations": "GetBucketInventory",
    "list_bucket_style": "GetBucketStyle",
    "object_exists": "GetObjectMeta",
    # The bucket does not exist, and in that case OSS creates the bucket.
    "put_bucket_acl": "CreateBucket",
    "put_bucket_cname": "PutCname",
    "put_object_from_file": "PutObject",
    "put_object_with_url": "PutObject",
    "put_object_with_url_from_file": "PutObject",
    "set_bucket_storage_capacity": "PutBucketStorageCapacity",
    "update_object_meta": "CopyObject",
}
COS = {
    "bucket_exists": "HeadBucket",
    "change_object_storage_class": "CopyObject",
    "ci_delete_image_style": "DeleteBucketStyle",
    "ci_download_compress_image": "GetObject",
    "ci_get_image_ave_info": "GetObject",
    "ci_get_image_exif_info": "GetObject",
    "ci_get_image_info": "GetObject",
    "ci_get_image_style": "GetBucketStyle",
    "ci_get_object": "GetObject",
    "ci_image_process": "ProcessObject",
    "ci_put_image_style": "PutBucketStyle",
    # These three methods send a plain PutObject unless the caller adds a rule or Pic-Operations.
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
