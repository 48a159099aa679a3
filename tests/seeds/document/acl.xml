<AccessControlPolicy><AccessControlList><Grant><Grantee><ID>qcs::cam::uin/1:uin/2</ID></Grantee><Permission>READ</Permission></Grant></AccessControlList></AccessControlPolicy>
