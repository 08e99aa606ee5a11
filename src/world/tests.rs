use std::fs;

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
    let mut png = std::io::Cursor::new(Vec::new());
    image::RgbaImage::from_raw(3, 1, pixels)
        .unwrap()
        .write_to(&mut png, image::ImageFormat::Png)
        .unwrap();
    assert_eq!(bottom_row(&load_map(png.get_ref(), "", "").unwrap()), ".##");
    assert_eq!(bottom_row(&load_map(png.get_ref(), "", "unknown: free").unwrap()), "...");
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
        (SHADES, "mode: binary", "not trinary, scale or raw"),
        (b"P5 4 4 255\n\0", "image: m.img", "ends before its 4 by 4 cells"),
        (b"P5 90000 90000 255\n", "image: m.img", "90000 by 90000"),
        (b"hello", "image: m.img", "neither a PGM nor a PNG"),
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
