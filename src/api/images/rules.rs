//! Parses a request's image rules, and records which of them the request's signature covers. Anyone who holds a
//! presigned URL can add a rule to it, so an unsigned rule does not get the signer's permissions (see
//! `PreparedRecipe::new` in `sources.rs`).

use crate::api::request::Context;
use crate::dialect::RequestPart;
use crate::imaging::Recipe;
use crate::model::Result;

/// One recipe (a list of image processing steps) from a request, with a record of whether the recipe is signed.
#[derive(Clone)]
pub struct Rule {
    pub recipe: Recipe,
    /// The part of the request that holds the recipe, if the signature does not cover that part.
    pub unsigned_part: Option<RequestPart<'static>>,
}

/// The rules that a download applies to an image.
#[derive(Clone)]
pub struct Rules {
    /// The rule that is applied to the source image.
    pub first: Rule,
    /// An unsigned rule that accompanies a signed rule. The unsigned rule is applied to the signed rule's result, and
    /// never to the source image.
    pub added: Option<Rule>,
}

impl Rule {
    /// Creates a rule that the caller has signed, or that the server has chosen.
    pub fn trusted(recipe: Recipe) -> Self {
        Self { recipe, unsigned_part: None }
    }

    /// Creates a rule that comes from `part` of the request. The rule is trusted only if the signature covers that
    /// part.
    pub fn stated_in(cx: &Context, recipe: Recipe, part: RequestPart<'static>) -> Self {
        Self { recipe, unsigned_part: (!cx.has_signed(part)).then_some(part) }
    }
}

impl From<Rule> for Rules {
    fn from(first: Rule) -> Self {
        Self { first, added: None }
    }
}

impl Rules {
    /// Parses the rules in the query. The signed rules are applied first, regardless of their position in the query.
    pub fn in_query(cx: &Context) -> Result<Option<Self>> {
        let styles = &cx.bucket()?.settings.styles;
        let has_rule = std::cell::Cell::new(false);
        let parse = |is_signed: bool| {
            let is_wanted = |name: &str| {
                has_rule.set(true);
                cx.has_signed(RequestPart::Parameter(name)) == is_signed
            };
            cx.dialect.images.requested(cx.head(), styles, &is_wanted)
        };
        let signed = parse(true)?;
        // Most queries hold only a signature, and need not be searched again for unsigned rules.
        if signed.is_none() && !has_rule.get() {
            return Ok(None);
        }
        let unsigned = parse(false)?.map(|recipe| Rule { recipe, unsigned_part: Some(RequestPart::Parameter("")) });
        Ok(match signed {
            // The unsigned rule is dropped if the signed rule asks for a report, such as `imageInfo`, because that
            // result is JSON and not an image.
            Some(signed) => {
                Some(Self { added: unsigned.filter(|_| signed.report.is_none()), first: Rule::trusted(signed) })
            }
            None => unsigned.map(Self::from),
        })
    }
}
