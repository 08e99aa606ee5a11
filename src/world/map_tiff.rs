//! What the TIFF decoder of the `image` crate lacks: palettes, and a check of the bit order.
//!
//! GraphicsMagick, with which Nav2 saves maps, gives a palette to a TIFF that has few shades. Such
//! an image is relabelled as grey, so that the decoder returns each pixel's index, and the palette
//! is applied afterwards. The tags and their layout are those of TIFF 6.0.

use image::{Rgba, RgbaImage};

const PHOTOMETRIC_INTERPRETATION: usize = 262;
const FILL_ORDER: usize = 266;
const COLOR_MAP: usize = 320;

/// Values of the photometric interpretation.
const BLACK_IS_ZERO: u8 = 1;
const PALETTE_COLOR: usize = 3;
/// A value of the fill order.
const LOWEST_BIT_FIRST: usize = 2;

/// The colour of each index.
pub(super) struct Palette(Vec<Rgba<u8>>);

impl Palette {
    /// If the TIFF in `bytes` has a palette, relabels it as grey and returns that palette.
    pub(super) fn take_from(bytes: &mut [u8]) -> Option<Palette> {
        let tiff = Tiff(bytes);
        let interpretation = tiff.entry(PHOTOMETRIC_INTERPRETATION)?.value;
        if tiff.number(interpretation, 2)? != PALETTE_COLOR {
            return None;
        }
        // The colour map has all the reds, then all the greens, then all the blues, in 16 bits.
        let map = tiff.entry(COLOR_MAP).filter(|map| (6..=3 * 256).contains(&map.count))?;
        let (start, size) = (tiff.number(map.value, 4)?, map.count / 3);
        let level = |at: usize| Some((tiff.number(start + 2 * at, 2)? >> 8) as u8);
        let colour = |at| Some(Rgba([level(at)?, level(size + at)?, level(2 * size + at)?, 255]));
        let palette = Palette((0..size).map(colour).collect::<Option<_>>()?);
        let low_byte = interpretation + usize::from(tiff.is_big_endian());
        bytes[low_byte] = BLACK_IS_ZERO;
        Some(palette)
    }

    /// Colours the decoded indices, which the decoder has stretched to the range 0 to 255.
    pub(super) fn apply(&self, image: &mut RgbaImage) {
        for pixel in image.pixels_mut() {
            *pixel = self.0[usize::from(pixel[0]) * (self.0.len() - 1) / 255];
        }
    }
}

/// True if each byte has its bits in reverse order. The decoder ignores that, and would move walls.
pub(super) fn has_reversed_bits(bytes: &[u8]) -> bool {
    let tiff = Tiff(bytes);
    tiff.entry(FILL_ORDER).and_then(|entry| tiff.number(entry.value, 2)) == Some(LOWEST_BIT_FIRST)
}

struct Tiff<'a>(&'a [u8]);

/// An entry in the directory of the first image.
struct Entry {
    /// How many values it has.
    count: usize,
    /// The place of its values if they fit in four bytes, and otherwise the place of their offset.
    value: usize,
}

impl Tiff<'_> {
    fn is_big_endian(&self) -> bool {
        self.0.starts_with(b"MM")
    }

    /// The unsigned number of `length` bytes at the offset `at`.
    fn number(&self, at: usize, length: usize) -> Option<usize> {
        let bytes = self.0.get(at..)?.get(..length)?.iter();
        let append = |number, &byte| number << 8 | usize::from(byte);
        Some(if self.is_big_endian() { bytes.fold(0, append) } else { bytes.rfold(0, append) })
    }

    fn entry(&self, tag: usize) -> Option<Entry> {
        let directory = self.number(4, 4)?;
        let mut starts = (0..self.number(directory, 2)?).map(|index| directory + 2 + 12 * index);
        let start = starts.find(|&start| self.number(start, 2) == Some(tag))?;
        Some(Entry { count: self.number(start + 4, 4)?, value: start + 8 })
    }
}
