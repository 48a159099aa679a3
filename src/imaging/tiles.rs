//! Applies a slow filter tile by tile, so that its job can stop between tiles and its scratch memory stays small.

use image::{RgbaImage, imageops};

use super::stop::Stop;
use crate::model::Result;

/// The side of a tile, with its margins.
const SIDE: u32 = 768;
pub const MAX_PIXELS: u64 = SIDE as u64 * SIDE as u64;

/// A pixel of the result may depend on those up to `reach` away, which must be under a quarter of a tile's side.
pub fn filter(
    frame: &RgbaImage,
    reach: u32,
    stop: &Stop,
    apply: impl Fn(&RgbaImage) -> RgbaImage,
) -> Result<RgbaImage> {
    let (width, height) = frame.dimensions();
    if u64::from(width) * u64::from(height) <= MAX_PIXELS {
        return Ok(apply(frame));
    }
    let (stride, mut result) = (SIDE - 2 * reach.min(SIDE / 4), RgbaImage::new(width, height));
    for y in (0..height).step_by(stride as usize) {
        for x in (0..width).step_by(stride as usize) {
            stop.check()?;
            let (left, top) = (x.saturating_sub(reach), y.saturating_sub(reach));
            let tile = apply(&imageops::crop_imm(frame, left, top, SIDE, SIDE).to_image());
            let inner = imageops::crop_imm(&tile, x - left, y - top, stride, stride);
            imageops::replace(&mut result, &*inner, x.into(), y.into());
        }
    }
    Ok(result)
}
