//! Plain types and pure rules, shared by every dialect.

pub mod acl;
pub mod bucket;
pub mod bucket_name;
pub mod clock;
pub mod error;
pub mod form;
pub mod host;
pub mod json;
pub mod object;
pub mod operation;
pub mod policy;
pub mod preconditions;
mod random;
pub mod range;
pub mod settings;
pub mod storage_class;
pub mod text;
pub mod upload;
pub mod vendor;
pub mod wildcard;

pub use acl::{Acl, Grant, Grantee, Identity, Permission};
pub use bucket::{Bucket, BucketId, Versioning};
pub use clock::Time;
pub use error::{Code, Error, Result};
pub use form::{Form, FormPolicy, Violation};
pub use object::{Attributes, CustomerKey, ETag, Encryption, Kind, Object, Tag, VersionId};
pub use operation::{Operation, Requirement, Setting};
pub use policy::Policy;
pub use preconditions::{Freshness, Preconditions};
pub use random::random;
pub use range::{ByteRange, RangeRequest};
pub use storage_class::{ArchiveState, Restore, RestoreTier, StorageClass};
pub use upload::{Part, Upload};
pub use vendor::Vendor;
