//! Parses and writes COS's ACLs. The S3 dialect uses the same code with its own header names and group URIs.
//!
//! The rules follow COS's pages "ACL Overview", "PUT Bucket acl", "GET Bucket acl", "PUT Object acl" and "GET Object
//! acl".

use serde::Deserialize;

use super::profile::{Cos, PROFILE};
use crate::dialect::{AclChoice, Acls, Head, HeaderNames, Identifiers, Reply, ResourceKind, Xml, xml};
use crate::model::{Acl, Bucket, Code, Grant, Grantee, Identity, Permission, Result, ensure};

const GROUP_URI_PREFIX: &str = "http://cam.qcloud.com/groups/global/";
const MAX_GRANTS: usize = 100;

impl Acls for Cos {
    fn acl_from_headers(&self, head: &Head, kind: ResourceKind) -> Result<AclChoice> {
        from_headers(&PROFILE.names, head, kind)
    }

    fn acl_from_document(&self, body: &[u8], kind: ResourceKind) -> Result<Acl> {
        #[derive(Deserialize)]
        struct Policy {
            #[serde(rename = "AccessControlList", default)]
            list: List,
        }
        #[derive(Default, Deserialize)]
        struct List {
            #[serde(rename = "Grant", default)]
            grants: Vec<Entry>,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Entry {
            grantee: GranteeElement,
            permission: String,
        }
        #[derive(Deserialize)]
        struct GranteeElement {
            #[serde(rename = "ID")]
            id: Option<String>,
            #[serde(rename = "URI")]
            uri: Option<String>,
        }
        let grant = |Entry { grantee, permission }| {
            let permission = permission
                .trim()
                .parse()
                .map_err(|_| Code::MalformedXML.because(format!("{permission:?} is not a permission")))?;
            let mut names =
                grantee.uri.iter().chain(&grantee.id).map(|name| name.trim()).filter(|name| !name.is_empty());
            let grantee = parse_grantee(names.next().unwrap_or_default())?;
            let names_agree = names.all(|name| parse_grantee(name).is_ok_and(|other| other == grantee));
            ensure!(names_agree, Code::InvalidArgument, "a Grantee's ID and URI name different grantees");
            Ok(Grant { grantee, permission })
        };
        let policy: Policy = xml::parse(body, "AccessControlPolicy")?;
        let acl = acl_from_grants(policy.list.grants.into_iter().map(grant).collect::<Result<_>>()?, kind)?;
        Ok(Acl { is_verbatim: !acl.grants.is_empty(), ..acl })
    }

    fn acl_reply(&self, bucket: &Bucket, acl: Option<&Acl>) -> Reply {
        let mut xml = PROFILE.document("AccessControlPolicy");
        write_policy(&mut xml, bucket, acl, GROUP_URI_PREFIX, self);
        let reply = Reply::xml(xml);
        // For an object that inherits its ACL, `x-cos-acl: default` is added. The Python and Node SDKs rely on that
        // header.
        if acl.is_none() { reply.with(&PROFILE.names.acl, "default") } else { reply }
    }
}

/// Parses the header that names a canned (predefined) ACL, such as `public-read`, and the grant headers. The grants are
/// added to those of the canned ACL.
pub fn from_headers(names: &HeaderNames, head: &Head, kind: ResourceKind) -> Result<AclChoice> {
    use Permission::{FullControl, Read, ReadAcp, Write, WriteAcp};
    let canned = match (head.header(&names.acl), kind) {
        (None, _) => AclChoice::Unstated,
        (Some("default"), ResourceKind::Object | ResourceKind::Folder) => AclChoice::Inherit,
        // These two canned ACLs add no grant, because the bucket's owner already owns every object in the bucket.
        (Some("bucket-owner-read" | "bucket-owner-full-control"), ResourceKind::Object | ResourceKind::Folder) => {
            AclChoice::Set(Acl::default())
        }
        (Some(name), _) => AclChoice::Set(
            Acl::canned(name).ok_or_else(|| Code::InvalidArgument.because(format!("{name:?} is not a canned ACL")))?,
        ),
    };
    let mut grants = Vec::new();
    for (name, permission) in names.grants.iter().zip([Read, Write, ReadAcp, WriteAcp, FullControl]) {
        for item in head.header(name).into_iter().flat_map(|list| list.split(',')) {
            let id = item.split_once('=').map_or("", |(_, id)| id.trim().trim_matches('"'));
            grants.push(Grant { grantee: parse_grantee(id)?, permission });
        }
    }
    if grants.is_empty() && !matches!(canned, AclChoice::Set(_)) {
        return Ok(canned);
    }
    acl_from_grants([canned.into_acl().unwrap_or_default().grants, grants].concat(), kind).map(AclChoice::Set)
}

fn acl_from_grants(mut grants: Vec<Grant>, kind: ResourceKind) -> Result<Acl> {
    ensure!(grants.len() <= MAX_GRANTS, Code::InvalidArgument, "an ACL may have at most 100 grants");
    // The "ACL Overview" page defines no WRITE permission for objects, so such a grant is dropped.
    grants.retain(|grant| kind != ResourceKind::Object || grant.permission != Permission::Write);
    Ok(Acl { grants, is_verbatim: false })
}

fn parse_grantee(id: &str) -> Result<Grantee> {
    match id.rsplit_once("/groups/global/").map_or(id, |(_, group)| group) {
        "AllUsers" | "qcs::cam::anyone:anyone" | "anyone" => Ok(Grantee::Everyone),
        "AuthenticatedUsers" => Ok(Grantee::Authenticated),
        _ => Identity::parse(id).map(Grantee::Account).ok_or_else(|| {
            Code::InvalidArgument.because(format!("{id:?} is not a grantee: use a UIN, OWNER/USER or a qcs id"))
        }),
    }
}

/// Writes the children of an `AccessControlPolicy` document. `group_uri_prefix` is the part of a group's URI that
/// precedes the group's name.
pub fn write_policy(
    xml: &mut Xml,
    bucket: &Bucket,
    acl: Option<&Acl>,
    group_uri_prefix: &str,
    identifiers: &dyn Identifiers,
) {
    let owner = Identity::root(bucket.owner);
    let owner_grant = Grant { grantee: Grantee::Account(owner), permission: Permission::FullControl };
    let implied = Some(&owner_grant).filter(|_| !acl.is_some_and(|acl| acl.is_verbatim));
    let stated = acl.iter().flat_map(|acl| &acl.grants).filter(|&grant| Some(grant) != implied);
    let tag =
        |kind: &str| format!("Grantee xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" xsi:type=\"{kind}\"");
    xml.element("Owner", |xml| identifiers.write_account(xml, owner)).element("AccessControlList", |xml| {
        xml.each("Grant", stated.chain(implied), |xml, grant| {
            match grant.grantee {
                Grantee::Account(id) => xml.element(&tag("CanonicalUser"), |xml| identifiers.write_account(xml, id)),
                Grantee::Everyone => {
                    xml.element(&tag("Group"), |xml| xml.text("URI", format_args!("{group_uri_prefix}AllUsers")))
                }
                Grantee::Authenticated => xml.element(&tag("Group"), |xml| {
                    xml.text("URI", format_args!("{group_uri_prefix}AuthenticatedUsers"))
                }),
            }
            .text("Permission", <&str>::from(grant.permission))
        })
    });
}
