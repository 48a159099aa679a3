//! Reduces a frame to the 256 colours of a GIF. The `gif` crate can do that too, but only in one step that cannot be
//! stopped, and that takes seconds for a photo.

use std::collections::BTreeSet;

use color_quant::NeuQuant;
use image::RgbaImage;

use super::stop::Stop;
use crate::model::Result;

const MAX_COLORS: usize = 256;
const CLEAR: [u8; 4] = [0; 4];
/// The quantiser cannot be stopped while it learns, so it gets at most this many pixels.
const MAX_SAMPLE: usize = 1 << 20;
const PIXELS_BETWEEN_CHECKS: usize = 1 << 16;

/// Returns a frame that has only its pixels and its palette set.
pub fn indexed(mut frame: RgbaImage, stop: &Stop) -> Result<gif::Frame<'static>> {
    let pixels = frame.as_chunks_mut::<4>().0;
    let (mut colors, mut has_clear) = (BTreeSet::new(), false);
    for run in pixels.chunks_mut(PIXELS_BETWEEN_CHECKS) {
        stop.check()?;
        for pixel in run {
            // A GIF's pixel is either clear or opaque.
            *pixel = if pixel[3] < 128 { CLEAR } else { [pixel[0], pixel[1], pixel[2], 255] };
            has_clear |= *pixel == CLEAR;
            if colors.len() <= MAX_COLORS {
                colors.insert(*pixel);
            }
        }
    }
    let colors: Vec<_> = colors.into_iter().collect();
    let quantiser = (colors.len() > MAX_COLORS).then(|| learn(pixels));
    let index_of = |pixel: &[u8; 4]| {
        let index = match &quantiser {
            Some(quantiser) => quantiser.index_of(pixel),
            None => colors.binary_search(pixel).unwrap_or(0),
        };
        u8::try_from(index).unwrap_or(0)
    };
    let mut indices = Vec::with_capacity(pixels.len());
    for run in pixels.chunks(PIXELS_BETWEEN_CHECKS) {
        stop.check()?;
        indices.extend(run.iter().map(index_of));
    }
    let exact_palette = || colors.iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect();
    Ok(gif::Frame {
        buffer: indices.into(),
        palette: Some(quantiser.as_ref().map_or_else(exact_palette, NeuQuant::color_map_rgb)),
        transparent: has_clear.then(|| index_of(&CLEAR)),
        ..gif::Frame::default()
    })
}

fn learn(pixels: &[[u8; 4]]) -> NeuQuant {
    // The quantiser learns from one pixel in so many, which would be too few in a small image.
    let speed = if pixels.len() < 40_000 { 1 } else { 10 };
    // An odd step does not keep to the same columns in an image of a usual width.
    let sample: Vec<_> = pixels.iter().step_by(pixels.len().div_ceil(MAX_SAMPLE) | 1).copied().collect();
    NeuQuant::new(speed, MAX_COLORS, sample.as_flattened())
}
