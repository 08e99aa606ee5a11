//! Maps as `map_server` saves them, read as the one in ROS 2 Jazzy does.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use image::{ImageError, ImageReader, Rgba, RgbaImage};
use nalgebra::{Isometry2, Vector2};
use serde::de::DeserializeSeed;
use serde::{Deserialize, Deserializer};

use super::Grid;
use super::yaml::{self, NOT_NEGATIVE, Number, POSITIVE, Scalar};
use crate::source::{Diagnostic, Fault, MAX_FILE_BYTES, Source, read_bytes};

/// The shade that map savers give to what was never seen.
const UNSEEN: u8 = 205;

#[derive(Deserialize)]
#[serde(expecting = "a map_server file: keys such as `image` and `resolution`")]
struct MapFile {
    image: String,
    resolution: Number<POSITIVE>,
    origin: [Number; 3],
    free_thresh: Number<NOT_NEGATIVE>,
    occupied_thresh: Number<NOT_NEGATIVE>,
    #[serde(default, deserialize_with = "negate")]
    negate: bool,
    #[serde(default, deserialize_with = "mode")]
    mode: Mode,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mode {
    #[default]
    Trinary,
    Scale,
    Raw,
}

#[derive(Clone, Copy, PartialEq)]
enum Cell {
    Free,
    Occupied,
    Unknown,
}

fn negate<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    let parse = |text: &str| match text.to_lowercase().as_str() {
        "0" | "false" => Ok(false),
        "1" | "true" => Ok(true),
        _ => Err(format!("`{text}` is not 0, 1, true or false")),
    };
    Scalar(parse).deserialize(deserializer)
}

fn mode<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Mode, D::Error> {
    let parse = |text: &str| match text.to_lowercase().as_str() {
        "trinary" => Ok(Mode::Trinary),
        "scale" => Ok(Mode::Scale),
        "raw" => Ok(Mode::Raw),
        _ => Err(format!("`{text}` is not trinary, scale or raw")),
    };
    Scalar(parse).deserialize(deserializer)
}

impl MapFile {
    /// A graded cell is one that a vehicle may cross.
    fn cell(&self, shade: u8) -> Cell {
        let occupancy = f64::from(if self.negate { shade } else { 255 - shade }) / 255.0;
        match self.mode {
            Mode::Raw if shade > 100 => Cell::Unknown,
            Mode::Raw if shade == 100 || f64::from(shade) / 100.0 >= self.occupied_thresh.0 => {
                Cell::Occupied
            }
            Mode::Raw => Cell::Free,
            _ if occupancy <= self.free_thresh.0 => Cell::Free,
            _ if occupancy >= self.occupied_thresh.0 => Cell::Occupied,
            Mode::Scale => Cell::Free,
            Mode::Trinary => Cell::Unknown,
        }
    }
}

/// Where a file that is named in another one, in `folder`, should be.
pub(super) fn resolve(folder: &Path, name: &str) -> PathBuf {
    let path = match (name.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => folder.join(name),
    };
    std::path::absolute(&path).unwrap_or(path)
}

pub(super) fn read(
    source: &Source,
    folder: &Path,
    unknown_is_free: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Grid, Diagnostic> {
    let file: MapFile = yaml::read(source)?;
    let fault = |key, message: String| Fault::new(yaml::key_span(source, key), message);

    let mut path = resolve(folder, &file.image);
    let beside = folder.join(file.image.rsplit(['/', '\\']).next().unwrap_or_default());
    let is_absolute = file.image.starts_with(['/', '~', '\\']) || file.image.get(1..2) == Some(":");
    if is_absolute && !path.exists() && beside.is_file() {
        let message = format!("there is no {} here; using {}", file.image, beside.display());
        warnings.push(fault("image", message).warning_in(source));
        path = beside;
    }
    let image = decode(&path).map_err(|cause| {
        fault("image", format!("cannot read {}: {cause}", path.display())).error_in(source)
    })?;

    let cells: [Cell; 256] = std::array::from_fn(|shade| file.cell(shade as u8));
    let blocked = image.rows().rev().flatten().map(|pixel| {
        match shade(pixel).map_or(Cell::Unknown, |shade| cells[usize::from(shade)]) {
            Cell::Free => false,
            Cell::Occupied => true,
            Cell::Unknown => !unknown_is_free,
        }
    });

    let frees_unseen = file.mode == Mode::Trinary && cells[usize::from(UNSEEN)] == Cell::Free;
    if frees_unseen && !unknown_is_free && image.pixels().any(|pixel| shade(pixel) == Some(UNSEEN))
    {
        let fault = fault(
            "free_thresh",
            format!("grey {UNSEEN}, which marks unknown cells, loads as free"),
        );
        warnings.push(
            fault
                .help("Nav2 does the same; `free_thresh: 0.196` keeps them unknown")
                .warning_in(source),
        );
    }
    let [x, y, yaw] = file.origin.map(|number| number.0);
    if yaw != 0.0 {
        let message =
            format!("the origin's yaw of {yaw} is honoured here, but Nav2's costmap ignores it");
        warnings.push(fault("origin", message).warning_in(source));
    }

    let grid = Grid {
        width: image.width().into(),
        height: image.height().into(),
        resolution: file.resolution.0,
        origin: Isometry2::new(Vector2::new(x, y), yaw),
        blocked: blocked.collect(),
    };
    grid.check_detail().map_err(|cause| {
        fault("image", format!("cannot use {}: {cause}", path.display())).error_in(source)
    })?;
    Ok(grid)
}

/// The luma of an opaque pixel.
fn shade(&Rgba([red, green, blue, alpha]): &Rgba<u8>) -> Option<u8> {
    let luma = 299 * u32::from(red) + 587 * u32::from(green) + 114 * u32::from(blue);
    (alpha == u8::MAX).then_some(((luma + 500) / 1000) as u8)
}

fn decode(path: &Path) -> Result<RgbaImage, Box<dyn std::error::Error>> {
    let mut bytes = read_bytes(path, MAX_FILE_BYTES)?;
    if image::guess_format(&bytes).is_err() {
        // A plain PGM is text, which an editor may have saved in any encoding.
        bytes =
            Source::read(path, MAX_FILE_BYTES).map(|text| text.text().into()).unwrap_or_default();
    }
    let bytes = &bytes[..];
    let format = image::guess_format(bytes).map_err(|_| "it is neither a PGM nor a PNG image")?;
    let reader = || ImageReader::with_format(Cursor::new(bytes), format);
    let (width, height) = reader().into_dimensions()?;
    Grid::check_size(width, height)?;
    match reader().decode() {
        Err(ImageError::IoError(_)) => {
            Err(format!("it ends before its {width} by {height} cells do").into())
        }
        decoded => Ok(decoded?.into_rgba8()),
    }
}
