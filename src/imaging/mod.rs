//! Image processing. The pipeline accepts an image file and a [`Recipe`] (the processing steps that a request asks
//! for), and returns the processed file. Nothing in this folder depends on a vendor.
//!
//! First `probe` reads the image's header, `plan` turns the recipe into exact sizes and checks the limits, and `cost`
//! estimates the memory and work. Only then do `decode`, `render` and `encode` handle pixels. `processor` limits the
//! memory and work of jobs, runs each job on its own thread, and caches results.
//!
//! Start reading at `recipe.rs`, and then `pipeline.rs`, which runs one job from start to end.

mod cost;
mod decode;
mod effects;
mod encode;
mod geometry;
mod jpeg;
mod metadata;
mod overlay;
mod palette;
mod pipeline;
mod plan;
mod probe;
mod processor;
mod recipe;
mod render;
mod stop;
mod text;
mod tiles;
mod webp;

#[cfg(test)]
mod tests;

pub use self::geometry::{Alignment, Anchor, Crop, Fit, Resize, Scaling, Target};
pub use self::pipeline::Processed;
pub use self::plan::Limits;
pub use self::probe::{ImageInfo, is_image};
pub use self::processor::{Job, Processor};
pub use self::recipe::*;
pub use self::text::Fonts;
#[cfg(any(test, feature = "internals"))]
pub use self::{geometry::Size, plan::Plan};
