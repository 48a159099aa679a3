//! The data types and pure rules that every dialect shares: buckets, objects, ACLs, policies, operations and errors.
//!
//! Start with `bucket.rs` and `object.rs` for the stored records, then read `operation.rs` and `error.rs`. `settings/`
//! holds a bucket's configuration documents, and `policy/` parses access policies.
//!
//! Many field and variant names are part of the stored format or are sent to clients, through `serde` and `strum`.
//! Renaming such a name breaks compatibility.

pub mod acl;
pub mod bucket;
pub mod bucket_name;
mod case;
pub mod checksum;
pub mod clock;
pub mod crc;
pub mod error;
pub mod event;
pub mod form;
pub mod headers;
pub mod host;
pub mod json;
pub mod object;
pub mod operation;
pub mod policy;
pub mod preconditions;
mod random;
pub mod range;
pub mod secrets;
pub mod settings;
pub mod storage_class;
pub mod text;
pub mod upload;
pub mod vendor;
pub mod wildcard;

pub use acl::{Acl, Grant, Grantee, Identity, Permission};
pub use bucket::{Bucket, BucketId, Versioning, find_bucket};
pub use case::Case;
pub use checksum::{Checksum, ChecksumAlgorithm, ChecksumPlan};
pub use clock::Time;
pub(crate) use error::ensure;
pub use error::{Code, Error, Result};
pub use form::{Form, FormPolicy, Violation};
pub use object::{Attributes, CustomerKey, ETag, Encryption, Kind, Object, Tag, VersionId};
pub use operation::{Operation, Requirement, Setting};
pub use policy::Policy;
pub use preconditions::{Freshness, Preconditions};
pub use random::random;
pub use range::{ByteRange, RangeRequest, Selection};
pub use storage_class::{ArchiveState, Restore, RestoreTier, StorageClass};
pub use upload::{Part, Upload};
pub use vendor::Vendor;
