//! Maps as `map_server` saves them, read as the one in ROS 2 Jazzy does.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use image::Rgba;
use nalgebra::{Isometry2, Vector2};
use serde::de::{DeserializeSeed, IgnoredAny};
use serde::{Deserialize, Deserializer};

use super::yaml::{self, AnyCase, NOT_NEGATIVE, Number, POSITIVE, Scalar};
use super::{Grid, map_image};
use crate::source::{Diagnostic, Fault, Source, did_you_mean};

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
    #[serde(default)]
    mode: AnyCase<Mode>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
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

/// `map_server` takes any integer for `negate`, or any word that yaml-cpp takes for a boolean.
fn negate<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    let parse = |text: &str| match text.to_lowercase().as_str() {
        "false" | "no" | "n" | "off" => Ok(false),
        "true" | "yes" | "y" | "on" => Ok(true),
        number => number
            .strip_prefix("0x")
            .map_or_else(|| number.parse(), |digits| i32::from_str_radix(digits, 16))
            .map(|number| number != 0)
            .map_err(|_| format!("`{text}` is not 0, 1, true, false, yes, no, on or off")),
    };
    Scalar(parse).deserialize(deserializer)
}

impl MapFile {
    /// The shade of a pixel, or `None` if its transparency marks it as unknown. In raw mode,
    /// `map_server` does not look at transparency.
    fn shade(&self, &Rgba([red, green, blue, alpha]): &Rgba<u8>) -> Option<u8> {
        let luma = 299 * u32::from(red) + 587 * u32::from(green) + 114 * u32::from(blue);
        (alpha == u8::MAX || self.mode.0 == Mode::Raw).then_some(((luma + 500) / 1000) as u8)
    }

    /// What a shade stands for. A cell that scale mode grades is one that a vehicle may cross.
    fn cell(&self, shade: u8) -> Cell {
        // `map_server` works in single precision, which decides a shade that is on a threshold.
        let brightness = f32::from(shade) / 255.0;
        let occupancy = if self.negate { brightness } else { 1.0 - brightness };
        match self.mode.0 {
            Mode::Raw if shade > 100 => Cell::Unknown,
            Mode::Raw if shade == 100 || f64::from(shade) / 100.0 >= self.occupied_thresh.0 => {
                Cell::Occupied
            }
            Mode::Raw => Cell::Free,
            _ if occupancy <= self.free_thresh.0 as f32 => Cell::Free,
            _ if occupancy >= self.occupied_thresh.0 as f32 => Cell::Occupied,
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

    warnings.extend(misspelt_keys(source).into_iter().map(|fault| fault.warning_in(source)));

    let mut path = resolve(folder, &file.image);
    let beside = folder.join(file.image.rsplit(['/', '\\']).next().unwrap_or_default());
    let is_absolute = file.image.starts_with(['/', '~', '\\']) || file.image.get(1..2) == Some(":");
    if is_absolute && !path.exists() && beside.is_file() {
        let message = format!("there is no {} here; using {}", file.image, beside.display());
        warnings.push(fault("image", message).warning_in(source));
        path = beside;
    }
    let image = map_image::read(&path).map_err(|cause| {
        fault("image", format!("cannot read {}: {cause}", path.display())).error_in(source)
    })?;

    let cells: [Cell; 256] = std::array::from_fn(|shade| file.cell(shade as u8));
    let blocked = image.rows().rev().flatten().map(|pixel| {
        match file.shade(pixel).map_or(Cell::Unknown, |shade| cells[usize::from(shade)]) {
            Cell::Free => false,
            Cell::Occupied => true,
            Cell::Unknown => !unknown_is_free,
        }
    });

    let frees_unseen = file.mode.0 == Mode::Trinary && cells[usize::from(UNSEEN)] == Cell::Free;
    if frees_unseen
        && !unknown_is_free
        && image.pixels().any(|pixel| file.shade(pixel) == Some(UNSEEN))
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

/// Unknown keys are ignored, as `map_server` ignores them. But if one of them is a misspelt
/// `negate` or `mode`, the default applies, and the map may load with its walls free.
fn misspelt_keys(source: &Source) -> Vec<Fault> {
    let keys: BTreeMap<String, IgnoredAny> = yaml::read(source).unwrap_or_default();
    let near_miss = |optional: &str| {
        let (key, help) =
            keys.keys().find_map(|key| Some((key, did_you_mean(key, [optional])?)))?;
        let message = format!("the unknown key `{key}` is ignored");
        Some(Fault::new(yaml::key_span(source, key), message).help(help))
    };
    let absent = ["negate", "mode"].into_iter().filter(|&key| !keys.contains_key(key));
    absent.filter_map(near_miss).collect()
}
