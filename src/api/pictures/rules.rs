//! A request's image rules, and which of them its signature covers.

use crate::api::request::Context;
use crate::dialect::RequestPart;
use crate::imaging::Recipe;
use crate::model::Result;

pub struct Rules {
    pub recipe: Recipe,
    /// The recipe's watermarks from this index on are named outside the signature, in this part of the request.
    pub unsigned_marks: Option<(usize, RequestPart<'static>)>,
}

impl From<Recipe> for Rules {
    /// Makes rules that the caller has signed, or that the server has chosen.
    fn from(recipe: Recipe) -> Self {
        Self { recipe, unsigned_marks: None }
    }
}

impl Rules {
    pub fn stated_in(cx: &Context, recipe: Recipe, part: RequestPart<'static>) -> Self {
        Self { recipe, unsigned_marks: (!cx.has_signed(part)).then_some((0, part)) }
    }

    /// Reads the query. The signed rules come first, wherever the unsigned ones stand among them.
    pub fn in_query(cx: &Context) -> Result<Option<Self>> {
        let styles = &cx.bucket()?.settings.styles;
        let parse = |is_signed: bool| {
            let is_wanted = |name: &str| cx.has_signed(RequestPart::Parameter(name)) == is_signed;
            cx.dialect.pictures.requested(cx.head(), styles, &is_wanted)
        };
        let signed = parse(true)?;
        let Some(unsigned) = parse(false)? else { return Ok(signed.map(Self::from)) };
        let unsigned_marks = Some((signed.iter().flat_map(Recipe::marks).count(), RequestPart::Parameter("")));
        let recipe = match signed {
            Some(signed) => signed.followed_by(unsigned),
            None => unsigned,
        };
        Ok(Some(Self { recipe, unsigned_marks }))
    }
}
