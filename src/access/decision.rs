//! Decides whether a request is allowed, and explains a refusal. The decision is the same in every dialect, so a caller
//! cannot use one dialect to bypass an ACL or a policy that was set in another.

use super::policy::{RequestContext, Subject, Verdict};
use super::{Account, Caller, near_miss};
use crate::model::policy::Statement;
use crate::model::{
    Acl, Bucket, Case, Code, Error, Grantee, Identity, Operation, Policy, Requirement, Result, Setting, ensure,
};

/// All the inputs of an access decision.
pub struct AccessRequest<'a> {
    pub caller: &'a Caller,
    pub context: RequestContext<'a>,
    /// The bucket that the request addresses, or `None` if the operation applies to the account.
    pub bucket: Option<&'a Bucket>,
    /// The ACL of the object or of its folder, if that ACL is relevant to the operation. If this is `None`, the
    /// bucket's ACL applies.
    pub object_acl: Option<&'a Acl>,
    /// Whether Block Public Access is on. If it is, grants to everyone have no effect.
    pub blocks_public_access: bool,
}

/// Checks whether a request is allowed. As in COS, a signed request is allowed if either its signer or an anonymous
/// caller may make it. In an OSS bucket, an explicit deny for the signer is final.
pub fn authorize(request: &AccessRequest<'_>) -> Result<()> {
    match (request.caller.account(), request.bucket) {
        (None, None) => {
            Err(Code::AnonymousService.because("the operation needs an account, and the request is not signed"))
        }
        (None, Some(bucket)) => request.check_as_anonymous(bucket),
        (Some(account), None) => request.check_as_account(account),
        (Some(account), Some(bucket)) => request.check_as_account(account).or_else(|reason| {
            let is_final = bucket.vendor.deny_overrides_public_access() && request.has_explicit_deny(account, bucket);
            if is_final { Err(reason) } else { request.check_as_anonymous(bucket).map_err(|_| reason) }
        }),
    }
}

fn denied(reason: String) -> Error {
    Code::AccessDenied.because(reason)
}

impl<'a> AccessRequest<'a> {
    fn check_as_anonymous(&self, bucket: &'a Bucket) -> Result<()> {
        let verdict = self.bucket_policy(bucket, Subject::Anonymous)?;
        if !self.is_allowed(bucket, verdict) && !self.acl_grants(bucket, Grantee::Everyone) {
            return Err(self.refusal(bucket, verdict));
        }
        let is_blocked = self.blocks_public_access && !self.is_allowed(bucket, verdict);
        ensure!(!is_blocked, Code::AccessDenied, "Block Public Access is on, so the public ACL is ignored");
        Ok(())
    }

    /// Returns whether any policy that applies to the signer has a statement that denies the request.
    fn has_explicit_deny(&self, account: &Account, bucket: &'a Bucket) -> bool {
        let (identity, root) = (account.identity, Identity::root(account.identity.owner));
        let subjects = match (identity == Identity::root(bucket.owner), identity.owner == bucket.owner) {
            (true, _) => vec![Subject::Owner(identity)],
            (false, true) => vec![Subject::Account(identity)],
            (false, false) => vec![Subject::Account(identity), Subject::Account(root)],
        };
        self.caller
            .policies()
            .any(|policy| matches!(self.context.evaluate(policy, Subject::Attached), Verdict::Deny(_)))
            || subjects.into_iter().any(|subject| self.bucket_policy(bucket, subject).is_err())
    }

    fn check_as_account(&self, account: &'a Account) -> Result<()> {
        for policy in self.caller.session_policies() {
            let (name, code) = ("the temporary key's policy", Code::AccessDeniedBySessionPolicy);
            let verdict = self.evaluate(Some(policy), Subject::Attached, name, code)?;
            if verdict != Verdict::Allow {
                let explanation = self.explain_verdict(verdict, Some(policy), Subject::Attached);
                let is_unnamed =
                    |statement: &&Statement| statement.has_unmatchable_part && !explanation.contains(&statement.label);
                let inert = policy.statements.iter().find(is_unnamed);
                let hint = inert.map(|statement| format!("; see {}", statement.label)).unwrap_or_default();
                return Err(code.because(format!("{name} {explanation}{hint}")));
            }
        }
        let identity = account.identity;
        // `user_verdict` is what a sub-account's own policy says about the request. A root account has no such policy.
        let user_verdict = if identity.is_root() {
            Verdict::Allow
        } else {
            self.evaluate(
                account.policy.as_ref(),
                Subject::Attached,
                &format!("the policy of {}", account.name),
                Code::AccessDenied,
            )
            .map_err(|error| error.in_case(Case::DeniedByUserPolicy))?
        };
        let user_policy_reason = || {
            let explanation = self.explain_verdict(user_verdict, account.policy.as_ref(), Subject::Attached);
            format!("the policy of the sub-account {} {explanation}", account.name)
        };
        let Some(bucket) = self.bucket else {
            return if user_verdict == Verdict::Allow { Ok(()) } else { Err(denied(user_policy_reason())) };
        };
        if identity == Identity::root(bucket.owner) {
            // The bucket policy is skipped when the owner replaces or deletes it. Otherwise the owner could lock itself
            // out permanently.
            let changes_policy = matches!(
                self.context.operation,
                Operation::PutSetting(Setting::Policy) | Operation::DeleteSetting(Setting::Policy)
            );
            return if changes_policy {
                Ok(())
            } else {
                self.bucket_policy(bucket, Subject::Owner(identity)).map(drop)
            };
        }
        let caller_verdict = self.bucket_policy(bucket, Subject::Account(identity))?;
        // If the caller's root account does not own the bucket, the bucket policy is also evaluated for that root
        // account, because a deny for a root account applies to its sub-accounts too.
        let root = Identity::root(identity.owner);
        let root_verdict = if identity.owner == bucket.owner {
            Verdict::Allow
        } else {
            self.bucket_policy(bucket, Subject::Account(root))?
        };
        let is_allowed_by_uin = self.bucket_policy(bucket, Subject::Named(identity))? == Verdict::Allow;
        if is_allowed_by_uin
            || self.is_allowed(bucket, caller_verdict)
            || self.acl_grants(bucket, Grantee::Account(identity))
            || self.acl_grants(bucket, Grantee::Authenticated)
        {
            return Ok(());
        }
        // A sub-account can use its root account's rights, but only as far as its own policy allows.
        let is_root_allowed = identity.owner == bucket.owner
            || self.is_allowed(bucket, root_verdict)
            || self.acl_grants(bucket, Grantee::Account(root));
        match (is_root_allowed, user_verdict) {
            (true, Verdict::Allow) => Ok(()),
            (true, _) => {
                Err(denied(format!("{}; {}", user_policy_reason(), self.explain_refusal(bucket, caller_verdict))))
            }
            (false, _) => Err(self.refusal(bucket, caller_verdict)),
        }
    }

    /// Returns whether the bucket policy's verdict allows the request, and Block Public Access does not override it.
    fn is_allowed(&self, bucket: &Bucket, verdict: Verdict<'_>) -> bool {
        verdict == Verdict::Allow && !self.is_policy_blocked(bucket)
    }

    fn is_policy_blocked(&self, bucket: &Bucket) -> bool {
        self.blocks_public_access && bucket.settings.policy.as_ref().is_some_and(Policy::is_public)
    }

    fn bucket_policy(&self, bucket: &'a Bucket, subject: Subject) -> Result<Verdict<'a>> {
        self.evaluate(bucket.settings.policy.as_ref(), subject, "the bucket policy", Code::AccessDeniedByBucketPolicy)
    }

    /// Evaluates a policy, and turns an explicit deny into an error with `code`. `name` identifies the policy in the
    /// error's reason.
    fn evaluate(&self, policy: Option<&'a Policy>, subject: Subject, name: &str, code: Code) -> Result<Verdict<'a>> {
        match policy.map_or(Verdict::NoMatch, |policy| self.context.evaluate(policy, subject)) {
            Verdict::Deny(statement) => {
                Err(code.because(format!("{statement} of {name} denies {} to {}", self.action(), self.caller)))
            }
            verdict => Ok(verdict),
        }
    }

    fn action(&self) -> String {
        let RequestContext { operation, bucket, key, .. } = self.context;
        let action = operation.action(self.bucket.map(|bucket| bucket.vendor).unwrap_or_default());
        if bucket.is_empty() { action.into_owned() } else { format!("{action} on {bucket}/{key}") }
    }

    /// Explains why a policy with this verdict did not allow the request. The text is meant to follow the policy's
    /// name, as in "the bucket policy has no statement that allows ...".
    fn explain_verdict(&self, verdict: Verdict<'_>, policy: Option<&Policy>, subject: Subject) -> String {
        if verdict == Verdict::Allow {
            return "is public, and Block Public Access is on".to_owned();
        }
        let nearest = policy.and_then(|policy| near_miss::explain(&self.context, policy, subject));
        let nearest = nearest.map(|text| format!("; {text}")).unwrap_or_default();
        format!("has no statement that allows {}{nearest}", self.action())
    }

    fn acl_grants(&self, bucket: &Bucket, grantee: Grantee) -> bool {
        match self.context.operation.requirement() {
            Requirement::BucketGrant(permission) | Requirement::ObjectGrant(permission) => {
                self.object_acl.unwrap_or(&bucket.acl).grants(grantee, permission)
            }
            Requirement::Account | Requirement::Ownership | Requirement::DependsOnBody => false,
        }
    }

    /// Returns the error for a request that neither the ACL nor the bucket policy allows.
    fn refusal(&self, bucket: &Bucket, verdict: Verdict<'_>) -> Error {
        let remedy = match (self.caller, self.context.operation) {
            (Caller::Anonymous, Operation::GetObject | Operation::HeadObject) if !self.blocks_public_access => {
                "; sign the request, as `localcos presign GET BUCKET/KEY` does, or set the ACL public-read on the object or its bucket"
            }
            (Caller::Anonymous, _) => "; sign the request with an SDK, or with `localcos presign`",
            _ => "",
        };
        let error = denied(self.explain_refusal(bucket, verdict) + remedy);
        let by_bucket = Self { object_acl: None, context: self.context, ..*self };
        if by_bucket.acl_grants(bucket, Grantee::Everyone) { error.in_case(Case::DeniedByObjectAcl) } else { error }
    }

    /// Explains why neither the ACL nor the bucket policy allows the request.
    fn explain_refusal(&self, bucket: &Bucket, verdict: Verdict<'_>) -> String {
        let describe_acl = |kind: &str, acl: &Acl, permission| {
            if acl.grants.is_empty() {
                format!("the {kind} is private")
            } else {
                format!("the {kind}'s ACL does not grant the caller {}", <&str>::from(permission))
            }
        };
        let acl = match self.context.operation.requirement() {
            Requirement::BucketGrant(permission) if self.object_acl.is_none() => {
                describe_acl("bucket", &bucket.acl, permission)
            }
            Requirement::BucketGrant(permission) | Requirement::ObjectGrant(permission) => {
                describe_acl("object", self.object_acl.unwrap_or(&bucket.acl), permission)
            }
            Requirement::Account | Requirement::Ownership | Requirement::DependsOnBody => {
                format!("{} is only for the bucket's owner", self.context.operation.name())
            }
        };
        let subject = self.caller.account().map_or(Subject::Anonymous, |account| Subject::Account(account.identity));
        let explain = |policy| format!("; the bucket policy {}", self.explain_verdict(verdict, Some(policy), subject));
        let policy = bucket.settings.policy.as_ref().map(explain);
        let caller = match self.caller {
            Caller::Anonymous => "the request is not signed".to_owned(),
            caller => format!("the caller is {caller}"),
        };
        format!("{acl} and {caller}{}", policy.unwrap_or_default())
    }
}
