//! Names the exact causes of the errors whose `Code` has many causes, such as `InvalidArgument`.

/// The exact cause of an error. OSS has its own message and detailed code for each case, and
/// `dialect/oss/error_cases.rs` lists them. The other dialects respond by the error's `Code` alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    // These cases concern access.
    DeniedByObjectAcl,
    DeniedByUserPolicy,
    PayerMissing,
    PublicAccessBlocked,
    RefererMissing,
    RefererNotListed,

    // These cases concern signatures and temporary keys.
    DateMissing,
    LifetimeInvalid,
    TokenOfAnotherKey,

    // These cases concern upload forms.
    FormFieldsTooLarge,
    FormFileMissing,
    FormFileTooLarge,
    FormKeyMissing,
    FormPolicyConditionsMissing,
    FormPolicyExpirationMissing,
    FormPolicyMemberUnknown,
    FormPolicyNotJson,

    // These cases concern upload callbacks.
    CallbackBodyEmpty,
    CallbackBodyInvalid,
    CallbackBodyTypeUnknown,
    CallbackHeaderNameInvalid,
    CallbackHeaderReserved,
    CallbackHeaderValueInvalid,
    CallbackHeadersNotMap,
    CallbackHeadersTooMany,
    CallbackHostInvalid,
    CallbackNotBase64,
    CallbackNotJson,
    CallbackSentTwice,
    CallbackToPrivateAddress,
    CallbackTooLong,
    CallbackUrlInvalid,
    CallbackUrlsTooMany,
    CallbackVariablesNotBase64,
    CallbackVariablesNotJson,
    CallbackVariablesSentTwice,
    CallbackVariablesTooLong,
    ReceiverNotJson,
    ReceiverSizeInvalid,
    ReceiverStatus(u16),
    ReceiverTimedOut,
    ReceiverUnreachable,

    // These cases concern buckets and their settings.
    BucketHasOnlyUploads,
    ContinuationTokenInvalid,
    CorsMethodInvalid,
    CorsRulesMissing,
    CorsWildcardRepeated,
    KmsKeyWithoutKms,
    LifecycleActionMissing,
    ListTypeInvalid,
    PolicyResourceInvalid,
    PreflightMethodMissing,
    ResourceGroupInvalid,
    TagKeyRepeated,
    TooManyBucketTags,

    // These cases concern objects and multipart uploads.
    CompleteAllWithBody,
    KeyEmpty,
    /// A numeric parameter is not a number, or is out of range. The operation tells which parameter it is.
    NumberInvalid,
    SymlinkTargetMissing,
    VersionIdEmpty,
}
