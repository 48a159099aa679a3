//! Drawing a line of text. No font is built in but a small one for ASCII.

#![expect(
    clippy::cast_possible_truncation,
    clippy::cast_sign_loss,
    clippy::cast_precision_loss,
    reason = "pixel arithmetic, on sides that floats hold exactly"
)]

use std::path::{Path, PathBuf};
use std::sync::{Once, OnceLock};

use ab_glyph::{Font, FontVec, PxScale, ScaleFont, point};
use font8x8::{BASIC_FONTS, UnicodeFonts};
use image::{GrayImage, Luma, Rgba, RgbaImage, imageops};

use super::recipe::Text;

/// Latin ones come first, as they are the quicker to load.
const SYSTEM_FONTS: [&str; 17] = [
    "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf",
    "/usr/share/fonts/dejavu-sans-fonts/DejaVuSans.ttf",
    "/usr/share/fonts/dejavu/DejaVuSans.ttf",
    "/usr/share/fonts/TTF/DejaVuSans.ttf",
    "/usr/share/fonts/truetype/liberation/LiberationSans-Regular.ttf",
    "/System/Library/Fonts/Helvetica.ttc",
    "C:/Windows/Fonts/tahoma.ttf",
    "/usr/share/fonts/truetype/wqy/wqy-microhei.ttc",
    "/usr/share/fonts/truetype/wqy/wqy-zenhei.ttc",
    "/usr/share/fonts/wenquanyi/wqy-microhei/wqy-microhei.ttc",
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/google-noto-cjk/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto-cjk/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto/NotoSansCJK-Regular.ttc",
    "/System/Library/Fonts/Hiragino Sans GB.ttc",
    "/System/Library/Fonts/STHeiti Light.ttc",
    "C:/Windows/Fonts/msyh.ttc",
];
const BOX_GLYPH: [u8; 8] = [0x7E, 0x42, 0x42, 0x42, 0x42, 0x42, 0x7E, 0];

/// Each character is drawn from the first that has it. A system font is read when it is first needed.
pub struct Fonts {
    files: Vec<(PathBuf, OnceLock<Option<FontVec>>)>,
    warned: Once,
}

fn load(path: &Path) -> Result<FontVec, String> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    FontVec::try_from_vec(bytes).map_err(|_| "it is not a TrueType or OpenType font".to_owned())
}

impl Fonts {
    pub fn new(chosen: Option<&Path>) -> Result<Self, String> {
        let mut files = Vec::new();
        if let Some(path) = chosen {
            let font = load(path).map_err(|cause| format!("font {}: {cause}", path.display()))?;
            files.push((path.to_owned(), OnceLock::from(Some(font))));
        }
        files.extend(SYSTEM_FONTS.map(|path| (path.into(), OnceLock::new())));
        Ok(Self { files, warned: Once::new() })
    }

    /// Has only the built-in font, so no file is read.
    #[cfg(test)]
    pub(super) fn none() -> Self {
        Self { files: Vec::new(), warned: Once::new() }
    }

    fn having(&self, character: char) -> Option<&FontVec> {
        let mut fonts = self.files.iter().filter_map(|(path, font)| font.get_or_init(|| load(path).ok()).as_ref());
        let found = fonts.find(|font| font.glyph_id(character).0 != 0);
        if found.is_none() {
            self.warned.call_once(|| {
                let point = u32::from(character);
                tracing::warn!(
                    "no font has a watermark's character U+{point:04X}, so it is drawn crudely or as a box; use --font"
                );
            });
        }
        found
    }

    pub(super) fn draw(&self, text: &Text) -> RgbaImage {
        let (coverage, [red, green, blue]) = (self.coverage(text), text.color);
        let tinted = |color: [u8; 3], percent: u8| {
            RgbaImage::from_fn(coverage.width(), coverage.height(), |x, y| {
                Rgba([
                    color[0],
                    color[1],
                    color[2],
                    (u16::from(coverage.get_pixel(x, y)[0]) * u16::from(percent) / 100) as u8,
                ])
            })
        };
        let letters = tinted([red, green, blue], 100);
        if text.shadow == 0 {
            return letters;
        }
        let drop = text.size.div_ceil(16);
        let mut shaded = RgbaImage::new(letters.width() + drop, letters.height() + drop);
        imageops::replace(&mut shaded, &tinted([0; 3], text.shadow), drop.into(), drop.into());
        imageops::overlay(&mut shaded, &letters, 0, 0);
        shaded
    }

    fn coverage(&self, text: &Text) -> GrayImage {
        let em = text.size as f32;
        let scaled = |font| {
            FontVec::as_scaled(font, PxScale::from(em * font.height_unscaled() / font.units_per_em().unwrap_or(1000.0)))
        };
        let characters = text.content.chars().map(|character| if character.is_control() { ' ' } else { character });
        let glyphs: Vec<_> = characters.map(|character| (character, self.having(character).map(scaled))).collect();
        // A few glyphs are many times as wide as an em, which the plan has not allowed for.
        let advance = |(character, font): &(char, Option<ab_glyph::PxScaleFont<&FontVec>>)| {
            font.map_or(em * 0.75, |font| font.h_advance(font.glyph_id(*character)).min(em * 1.25))
        };
        let width = glyphs.iter().map(advance).sum::<f32>().ceil() as u32;
        let mut coverage = GrayImage::new(width.max(1), (em * 1.25).ceil() as u32);
        let mut plot = |x: f32, y: f32, amount: f32| {
            if let Some(Luma([level])) =
                coverage.get_pixel_mut_checked(x as u32, y as u32).filter(|_| x >= 0.0 && y >= 0.0)
            {
                *level = (*level).max((amount * 255.0) as u8);
            }
        };
        let mut left = 0.0;
        for glyph @ (character, font) in &glyphs {
            if let Some(font) = font {
                let placed = font.glyph_id(*character).with_scale_and_position(font.scale, point(left, em * 0.97));
                if let Some(outline) = font.outline_glyph(placed) {
                    let corner = outline.px_bounds().min;
                    outline.draw(|x, y, amount| plot(corner.x + x as f32, corner.y + y as f32, amount));
                }
            } else {
                let (rows, width) = (BASIC_FONTS.get(*character).unwrap_or(BOX_GLYPH), (text.size * 3 / 4).max(1));
                for (x, y) in (0..width).flat_map(|x| (0..text.size).map(move |y| (x, y))) {
                    let is_set = rows[(y * 8 / text.size) as usize] >> (x * 8 / width) & 1;
                    plot(left + x as f32, em / 8.0 + y as f32, f32::from(is_set));
                }
            }
            left += advance(glyph);
        }
        coverage
    }
}
