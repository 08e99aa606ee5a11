//! Decodes the image of a map.
//!
//! The format is told from the file's first bytes, whatever its name. The size that the header
//! claims is checked before any pixel is decoded, so a small file cannot exhaust the memory.

use std::error::Error;
use std::io::Cursor;
use std::path::Path;

use image::{ImageError, ImageFormat, ImageReader, RgbaImage};

use super::Grid;
use super::map_tiff::{self, Palette};
use crate::source::{MAX_FILE_BYTES, Source, read_bytes};

/// The formats that are read. `Cargo.toml` enables a feature of the `image` crate for each.
const FORMATS: &str = "PGM, PBM, PPM, PNG, BMP, JPEG, TIFF or GIF";
const ADVICE: &str = "save it as an 8-bit grey PNG";

/// The pixels of the image at `path`, top row first. An error completes the sentence
/// "cannot read the file: …".
pub(super) fn read(path: &Path) -> Result<RgbaImage, Box<dyn Error>> {
    let mut bytes = read_bytes(path, MAX_FILE_BYTES)?;
    if image::guess_format(&bytes).is_err() {
        // A plain PGM is text, which an editor may have saved in any encoding.
        bytes =
            Source::read(path, MAX_FILE_BYTES).map(|text| text.text().into()).unwrap_or_default();
    }
    let format = image::guess_format(&bytes)
        .ok()
        .filter(ImageFormat::reading_enabled)
        .ok_or_else(|| format!("it is not a {FORMATS} image"))?;
    let is_tiff = format == ImageFormat::Tiff;
    if is_tiff && map_tiff::has_reversed_bits(&bytes) {
        return Err(format!("a TIFF with the lowest bit first is not supported; {ADVICE}").into());
    }
    let palette = if is_tiff { Palette::take_from(&mut bytes) } else { None };

    let reader = || ImageReader::with_format(Cursor::new(&bytes[..]), format);
    let (width, height) = reader().into_dimensions().map_err(explain)?;
    Grid::check_size(width, height)?;
    let cut_short = || format!("it ends before its {width} by {height} cells do").into();
    if format == ImageFormat::Jpeg && is_truncated_jpeg(&bytes) {
        return Err(cut_short());
    }
    let mut image = match reader().decode() {
        Ok(image) => image.into_rgba8(),
        Err(ImageError::IoError(_)) => return Err(cut_short()),
        Err(error) => return Err(explain(error).into()),
    };
    if let Some(palette) = palette {
        palette.apply(&mut image);
    }
    Ok(image)
}

fn explain(error: ImageError) -> String {
    match error {
        ImageError::IoError(_) => "it ends in the middle of its header".into(),
        ImageError::Unsupported(_) | ImageError::Limits(_) => {
            format!("{error}; {ADVICE}")
        }
        _ => error.to_string(),
    }
}

/// True if no end-of-image marker follows the last scan. The JPEG decoder would make up the
/// missing pixels and report nothing, and a vehicle could then drive through a wall.
fn is_truncated_jpeg(bytes: &[u8]) -> bool {
    const START_OF_SCAN: [u8; 2] = [0xff, 0xda];
    const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
    let last = |marker: [u8; 2]| bytes.windows(2).rposition(|pair| pair == marker);
    last(END_OF_IMAGE) <= last(START_OF_SCAN)
}
