use std::fs;
use std::io::Cursor;

use image::{DynamicImage, GrayImage, ImageFormat, Luma};
use rand::{RngExt, SeedableRng};

use super::*;

/// Loads a map of one-metre cells, with `keys` added to its file.
fn load_map(image: &[u8], keys: &str, world_keys: &str) -> Result<World, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    let defaults = [
        "image: m.img",
        "resolution: 1",
        "origin: [0, 0, 0]",
        "free_thresh: 0.196",
        "occupied_thresh: 0.65",
    ];
    let unset = defaults.into_iter().filter(|line| !keys.contains(line.split(' ').next().unwrap()));
    fs::write(folder.path().join("m.img"), image).unwrap();
    fs::write(
        folder.path().join("m.yaml"),
        format!("{keys}\n{}", Vec::from_iter(unset).join("\n")),
    )
    .unwrap();
    fs::write(folder.path().join("w.yaml"), format!("map: m.yaml\n{world_keys}")).unwrap();
    World::load(folder.path().join("w.yaml"))
}

/// The bottom row, with `.` for free and `#` for blocked.
fn bottom_row(world: &World) -> String {
    let grid = world.terrain.grid.as_ref().unwrap();
    (0..grid.width).map(|column| if grid.is_blocked(column, 0) { '#' } else { '.' }).collect()
}

const SHADES: &[u8] = b"P2\n# top row first\n6 2\n255\n0 0 0 0 0 0\n0 40 100 204 205 254\n";

#[test]
fn shades_become_cells_as_in_map_server() {
    for (keys, world_keys, row) in [
        ("other: ignored", "", "#####."),
        ("", "unknown: free", "##...."),
        ("free_thresh: 0.2", "", "###..."),
        ("negate: 1", "", "..####"),
        ("negate: true", "unknown: free", "...###"),
        ("mode: Scale", "", "##...."),
        ("mode: raw", "", "..####"),
        ("mode: TRINARY", "unknown: Free", "##...."),
        ("free_thresh: \"0.2\"\nresolution: '1.'", "", "###..."),
        // In single precision, the occupancy of shade 204 is just under 0.2.
        ("occupied_thresh: 0.2", "unknown: free", "###..."),
        ("mode: raw", "unknown: free", "..#..."),
    ] {
        assert_eq!(
            bottom_row(&load_map(SHADES, keys, world_keys).unwrap()),
            row,
            "{keys} {world_keys}"
        );
    }
}

#[test]
fn binary_pgm_is_scaled_to_its_maximum() {
    let world = load_map(b"P5\n# four bits\n3 1\n15\n\x00\x08\x0f", "", "").unwrap();
    assert_eq!(bottom_row(&world), "##.");
}

#[test]
fn a_plain_pgm_may_be_saved_as_utf_16() {
    let utf16: Vec<_> =
        [0xff, 0xfe].into_iter().chain(SHADES.iter().flat_map(|&byte| [byte, 0])).collect();
    assert_eq!(bottom_row(&load_map(&utf16, "", "").unwrap()), "#####.");
}

#[test]
fn a_pixel_that_is_not_opaque_is_unknown() {
    let pixels = vec![255, 255, 255, 255, 255, 255, 255, 254, 0, 0, 0, 0];
    let mut png = Cursor::new(Vec::new());
    image::RgbaImage::from_raw(3, 1, pixels).unwrap().write_to(&mut png, ImageFormat::Png).unwrap();
    assert_eq!(bottom_row(&load_map(png.get_ref(), "", "").unwrap()), ".##");
    assert_eq!(bottom_row(&load_map(png.get_ref(), "", "unknown: free").unwrap()), "...");
    // Raw mode takes the black pixel for an occupancy of 0, transparent as it is.
    assert_eq!(bottom_row(&load_map(png.get_ref(), "mode: raw", "").unwrap()), "##.");
}

#[test]
fn negate_takes_integers_and_the_booleans_of_yaml_cpp() {
    for (spellings, row) in [
        ("0 00 0x0 false False no No NO n N off OFF 'no' \"0\"", "#####."),
        ("1 2 -1 +1 0x1 true TRUE yes Yes y Y on On 'yes'", "..####"),
    ] {
        for spelling in spellings.split(' ') {
            let world = load_map(SHADES, &format!("negate: {spelling}"), "").unwrap();
            assert_eq!(bottom_row(&world), row, "{spelling}");
        }
    }
}

#[test]
fn a_yaml_header_changes_nothing() {
    for header in ["%YAML:1.0", "%YAML:1.0\n---", "%YAML 1.2", "# saved\n\n%YAML 1.1\n---"] {
        let [keys, world_keys] = ["negate: 1", "unknown: free"].map(|it| format!("{header}\n{it}"));
        assert_eq!(bottom_row(&load_map(SHADES, &keys, "").unwrap()), "..####", "{header}");
        assert!(World::parse(&world_keys).unwrap().unknown_is_free, "{header}");
    }
}

#[test]
fn a_vehicles_model_is_read_in_any_case() {
    let yaml = "vehicles: {a: {model: Differential}, b: {model: CAR, turning_radius: 1}}";
    let vehicles = World::parse(yaml).unwrap().vehicles;
    assert_eq!([vehicles["a"].model, vehicles["b"].model], [Model::Differential, Model::Car]);
}

/// A black, a mid-grey and a white stripe under a black band, in each format and several depths.
/// Each stripe is 8 cells wide, so that JPEG's blocks keep it sharp.
fn stripes() -> Vec<(ImageFormat, Vec<u8>)> {
    let shade = |x: u32, y| Luma([if y < 8 { 0 } else { [0, 128, 254][x as usize / 8] }]);
    let grey = DynamicImage::from(GrayImage::from_fn(24, 16, shade));
    let images = [
        (ImageFormat::Bmp, grey.clone()),
        (ImageFormat::Bmp, grey.to_rgb8().into()),
        (ImageFormat::Bmp, grey.to_rgba8().into()),
        (ImageFormat::Gif, grey.to_rgba8().into()),
        (ImageFormat::Jpeg, grey.clone()),
        (ImageFormat::Jpeg, grey.to_rgb8().into()),
        (ImageFormat::Png, grey.to_luma16().into()),
        (ImageFormat::Png, grey.to_luma_alpha8().into()),
        (ImageFormat::Pnm, grey.to_rgb8().into()),
        (ImageFormat::Tiff, grey.clone()),
        (ImageFormat::Tiff, grey.to_luma16().into()),
        (ImageFormat::Tiff, grey.to_rgba8().into()),
    ];
    let encode = |(format, image): (_, DynamicImage)| {
        let mut bytes = Cursor::new(Vec::new());
        image.write_to(&mut bytes, format).unwrap();
        (format, bytes.into_inner())
    };
    images.into_iter().map(encode).collect()
}

#[test]
fn every_format_gives_the_same_cells() {
    for (format, bytes) in stripes() {
        for (world_keys, blocked) in [("", 16), ("unknown: free", 8)] {
            let row = bottom_row(&load_map(&bytes, "", world_keys).unwrap());
            assert_eq!(row, "#".repeat(blocked) + &".".repeat(24 - blocked), "{format:?}");
        }
    }
    assert_eq!(bottom_row(&load_map(b"P4 3 1\n\xa0", "", "").unwrap()), "#.#");
}

/// A TIFF of one row, whose one-bit pixels 1, 0, 0 are indices into a palette of white and black.
fn palette_tiff(is_big_endian: bool, fill_order: u16) -> Vec<u8> {
    let short = |value: u16| if is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
    let long = |value: u32| if is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
    let mut bytes = Vec::from(if is_big_endian { b"MM" } else { b"II" });
    bytes.extend([&short(42)[..], &long(22), &[0b1000_0000, 0]].concat());
    bytes.extend([0xffff, 0].repeat(3).into_iter().flat_map(short));
    // Width, height, photometric interpretation, fill order, and the offset and size of the pixels.
    let tags = [(256, 3), (257, 1), (262, 3), (266, fill_order), (273, 8), (279, 1)];
    bytes.extend(short(tags.len() as u16 + 1));
    for (tag, value) in tags {
        bytes.extend([&short(tag)[..], &short(3), &long(1), &short(value), &[0, 0]].concat());
    }
    bytes.extend([&short(320)[..], &short(3), &long(6), &long(10), &long(0)].concat());
    bytes
}

#[test]
fn a_tiff_may_have_a_palette_but_not_reversed_bits() {
    for is_big_endian in [false, true] {
        assert_eq!(bottom_row(&load_map(&palette_tiff(is_big_endian, 1), "", "").unwrap()), "#..");
        let error = load_map(&palette_tiff(is_big_endian, 2), "", "").unwrap_err();
        assert!(error.message().contains("lowest bit first"), "{error}");
    }
}

#[test]
fn an_image_that_is_cut_short_is_refused() {
    for (format, bytes) in stripes() {
        assert!(load_map(&bytes[..bytes.len() - 20], "", "").is_err(), "{format:?}");
    }
    let (_, jpeg) = stripes().into_iter().find(|it| it.0 == ImageFormat::Jpeg).unwrap();
    let error = load_map(&jpeg[..jpeg.len() - 4], "", "").unwrap_err();
    assert!(error.message().contains("ends before its 24 by 16 cells"), "{error}");
}

#[test]
fn a_header_that_claims_too_many_cells_is_refused() {
    let (_, mut bmp) = stripes().swap_remove(0);
    bmp[18..26].copy_from_slice(&[20_000_u32.to_le_bytes(); 2].concat());
    let error = load_map(&bmp, "", "").unwrap_err();
    assert!(error.message().contains("20000 by 20000 cells; a map has"), "{error}");
}

#[test]
fn a_damaged_image_never_panics() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
    let mut refused = 0;
    for sound in stripes().into_iter().map(|it| it.1).chain([palette_tiff(false, 1)]) {
        for _ in 0..100 {
            let mut bytes = sound.clone();
            // Headers are at the start of a file, or for TIFF at its end.
            let offset = rng.random_range(0..bytes.len().min(200));
            bytes[if rng.random() { offset } else { sound.len() - 1 - offset }] = rng.random();
            refused += usize::from(load_map(&bytes, "", "").is_err());
        }
    }
    assert!((100..1100).contains(&refused), "{refused} of the images were refused");
}

#[test]
fn the_origin_turns_the_map() {
    let world = load_map(SHADES, "origin: [10, 0, 1.5707963268]", "").unwrap();
    let centre = Point::new(9.5, 5.5);
    assert!(world.terrain.is_free(centre));
    assert!(!world.terrain.is_free(Point::new(15.5, 0.5)));
    assert!((world.clearance.at(centre, 9.0) - 0.5).abs() < 1e-9);
}

#[test]
fn doubtful_maps_load_with_a_warning() {
    assert!(load_map(SHADES, "", "").unwrap().warnings().is_empty());
    for (keys, warning) in [
        ("free_thresh: 0.25", "grey 205"),
        ("Negate: 1", "`Negate` is ignored (did you mean `negate`?)"),
        ("mod: raw", "did you mean `mode`?"),
        ("origin: [0, 0, 1]", "costmap ignores it"),
        ("image: /elsewhere/maps/m.img", "using"),
        (r"image: C:\maps\m.img", "using"),
    ] {
        let world = load_map(SHADES, keys, "").unwrap();
        assert!(world.warnings()[0].message().contains(warning), "{keys}");
    }
}

#[test]
fn a_bad_map_names_its_file_and_the_cause() {
    for (image, keys, cause) in [
        (SHADES, "image: gone.pgm", "gone.pgm: No such file"),
        (SHADES, "resolution: .nan", "resolution: `.nan`"),
        (SHADES, "origin: [nan, 0, 0]", "origin[0]: `nan`"),
        (SHADES, "mode: binary", "the values are: trinary, scale, raw"),
        (SHADES, "negate: maybe", "`maybe` is not 0, 1, true"),
        (b"P5 4 4 255\n\0", "image: m.img", "ends before its 4 by 4 cells"),
        (b"P5 90000 90000 255\n", "image: m.img", "90000 by 90000"),
        (b"hello", "image: m.img", "not a PGM, PBM, PPM, PNG, BMP, JPEG, TIFF or GIF image"),
        (b"RIFF\0\0\0\0WEBP", "image: m.img", "not a PGM, PBM"),
        (b"BM", "image: m.img", "ends in the middle of its header"),
    ] {
        let error = load_map(image, keys, "").unwrap_err();
        assert!(
            error.message().contains("m.yaml:1:") && error.message().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn a_bad_world_names_the_line_and_the_cause() {
    for (yaml, line, cause) in [
        ("bounds: [0, 0, 1, 1]\nregion: {}", 2, "did you mean `regions`?"),
        ("vehicles:\n  a: {}\n  b: {max_sped: 1}", 3, "did you mean `max_speed`?"),
        ("vehicles:\n  a: {model: diferential}", 2, "did you mean `differential`?"),
        (
            "vehicles:\n  a: {model: Tank}",
            2,
            "`Tank` (the values are: holonomic, differential, car)",
        ),
        ("```yaml\nunknown: free\n```", 1, "Markdown code fence"),
        ("%YAML:1.0\n---\nunknown: Fre", 3, "free; did you mean `free`?"),
        ("vehicles:\n  a: {}\n  b: {model: car}", 3, "turning_radius"),
        ("vehicles:\n  a: {max_speed: 0}", 2, "above zero"),
        ("vehicles:\n  a: {radius: 0,3}", 2, "decimals with a point"),
        ("regions:\n  a: {at: [0, 0]}\n  a: {at: [1, 1]}", 3, "given twice"),
        ("regions:\n  a: {at: [0, .inf]}", 2, "regions.a.at[1]"),
        ("regions:\n  a: {at: [0, 1,5]}", 2, "2 elements"),
        ("obstacles:\n  - {circle: [0, 0, 1]}\n  - {polygon: [[0, 0]]}", 3, "three corners"),
        ("state: {}\nbounds: [0, 0, 0, 5]", 2, "enclose nothing"),
        ("state: {near(a, b): yes}", 1, "quote a name"),
        ("\nmap: gone.yaml", 2, "/gone.yaml: No such file"),
    ] {
        let error = World::parse(yaml).unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(cause), "{error}");
    }
}

#[test]
fn empty_files_and_sections_are_empty() {
    for yaml in ["", "# nothing yet\n", "regions:\nvehicles:\nobstacles:\nstate:\nobjects:\n"] {
        assert!(World::parse(yaml).unwrap().regions.is_empty());
    }
}

#[test]
fn state_is_spelled_one_way() {
    let yaml = "state:\n  location UAV: base\n  near( a,b ): true\n  level(1.0): 2.50\n  lamp: on";
    let state = World::parse(yaml).unwrap().state;
    let variables = ["location(UAV)", "near(a, b)", "level(1)", "lamp"];
    assert_eq!(variables.map(|name| state.get(name).unwrap()), ["base", "true", "2.5", "on"]);
}
