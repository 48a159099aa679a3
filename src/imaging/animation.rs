//! Writing animations, a frame at a time. `repeats` is `None` for ever.

use image::Frame;
use image::codecs::gif::{GifEncoder, Repeat};

use super::encode::Encoding;
use super::geometry::Size;
use super::recipe::Format;
use crate::model::{Error, Result};

/// Of the colour quantiser, from 1 (best) to 30.
const GIF_SPEED: i32 = 10;

pub fn gif(frames: impl Iterator<Item = Result<Frame>>, repeats: Option<u16>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = GifEncoder::new_with_speed(&mut bytes, GIF_SPEED);
    encoder.set_repeat(repeats.map_or(Repeat::Infinite, Repeat::Finite)).map_err(Error::internal)?;
    for frame in frames {
        encoder.encode_frame(frame?).map_err(Error::internal)?;
    }
    drop(encoder);
    Ok(bytes)
}

/// The encoder writes only stills, so their chunks are wrapped here (RFC 9649, section 2.7.1.1).
pub fn webp(
    frames: impl Iterator<Item = Result<Frame>>,
    size: Size,
    repeats: Option<u16>,
    encoding: &Encoding,
) -> Result<Vec<u8>> {
    const IS_ANIMATED: u8 = 0x02;
    const HAS_ALPHA: u8 = 0x10;
    const REPLACES_CANVAS: u8 = 0x02;
    let sides = [three_bytes(size.width - 1), three_bytes(size.height - 1)].concat();
    let flags = [IS_ANIMATED | if encoding.has_alpha { HAS_ALPHA } else { 0 }, 0, 0, 0];
    let plays = repeats.map_or(0, |repeats| repeats.saturating_add(1)).to_le_bytes();
    let mut body = [&b"WEBP"[..], &chunk(*b"VP8X", &[&flags, &sides]), &chunk(*b"ANIM", &[&[0; 4], &plays])].concat();
    let encoding = Encoding { exif: None, icc_profile: None, ..encoding.clone() };
    for frame in frames {
        let frame = frame?;
        let (numerator, denominator) = frame.delay().numer_denom_ms();
        let still = encoding.still(frame.buffer(), Format::Webp)?;
        // Its own header is 12 bytes, and 18 more if it has alpha.
        let data = still.get(if still.get(12..16) == Some(b"VP8X") { 30 } else { 12 }..).unwrap_or_default();
        body.extend(chunk(
            *b"ANMF",
            &[&[0; 6], &sides, &three_bytes(numerator / denominator.max(1)), &[REPLACES_CANVAS], data],
        ));
    }
    Ok(chunk(*b"RIFF", &[&body]))
}

fn three_bytes(number: u32) -> [u8; 3] {
    let [low, middle, high, _] = number.min(0xFF_FFFF).to_le_bytes();
    [low, middle, high]
}

/// The parts here all add up to an even length, so there is no padding.
fn chunk(name: [u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let length = u32::try_from(parts.iter().map(|part| part.len()).sum::<usize>()).unwrap_or(u32::MAX);
    [&[&name[..], &length.to_le_bytes()], parts].concat().concat()
}
