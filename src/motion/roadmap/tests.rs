//! Roadmaps against a whole visibility graph, which is measured with other geometry.

use std::f64::consts::PI;

use geo::{Distance, Euclidean, Line};
use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::Roadmap;
use crate::motion::space::{Space, ring};
use crate::motion::{NoPath, Router};
use crate::world::{Obstacle, Point, Terrain, World};

const CLEARANCE: f64 = 0.4;
const SIDES: u32 = 16;

/// Thin walls at any angle, so many that they often shut the start or the goal in.
fn maze(seed: u64) -> World {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let mut place = || [(); 2].map(|()| rng.random_range(0.5..11.5));
    let mut wall = || {
        let ([x, y], [u, v]) = (place(), place());
        let (u, v) = (x + (u - 6.0) * 0.7, y + (v - 6.0) * 0.7);
        format!("{{polygon: [[{x}, {y}], [{u}, {v}], [{}, {}]]}}", u + 0.1, v + 0.1)
    };
    let walls = [(); 10].map(|()| wall()).join(", ");
    let (goal, start) = (place(), place());
    World::parse(&format!(
        "{{bounds: [0, 0, 12, 12], obstacles: [{walls}], regions: {{goal: {{at: {goal:?}}}}},
          vehicles: {{r: {{radius: {CLEARANCE}, margin: 0, start: {start:?}}}}}}}"
    ))
    .unwrap()
}

/// The shortest way by the corners of polygons that hold the clearance round each wall's corners.
fn shortest(world: &World, clearance: f64) -> Option<f64> {
    let obstacles = world.terrain.obstacles.iter();
    let polygons: Vec<_> = obstacles
        .filter_map(|it| if let Obstacle::Polygon(it) = it { Some(it) } else { None })
        .collect();
    let is_free = |a: Point, b: Point| {
        let line = Line::new((a.x, a.y), (b.x, b.y));
        [a.x, a.y, b.x, b.y].iter().all(|it| (clearance..=12.0 - clearance).contains(it))
            && polygons.iter().all(|&polygon| Euclidean.distance(&line, polygon) >= clearance)
    };
    let reach = (clearance + 1e-6) / (PI / f64::from(SIDES)).cos();
    let corners = polygons.iter().flat_map(|it| &it.exterior().0[1..]);
    let bends = corners
        .flat_map(|it| ring(Point::new(it.x, it.y), reach, SIDES))
        .filter(|&it| is_free(it, it));
    let ends = [world.vehicles["r"].start.position, world.regions["goal"].centre];
    let points: Vec<_> = ends.into_iter().chain(bends).collect();
    let pairs = (0..points.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
    let edges = pairs.filter(|&(a, b)| is_free(points[a], points[b]));
    let graph = UnGraph::<(), f64>::from_edges(
        edges.map(|(a, b)| (a as u32, b as u32, (points[a] - points[b]).norm())),
    );
    dijkstra(&graph, NodeIndex::new(0), None, |edge| *edge.weight())
        .get(&NodeIndex::new(1))
        .copied()
}

fn length(world: &World) -> Result<f64, NoPath> {
    Router::new(world, 0, &|| false)
        .leg("r", world.vehicles["r"].start, &["goal"])
        .map(|leg| leg.length)
}

/// Says whether there is a way.
fn check(world: &World, seed: u64) -> Result<f64, NoPath> {
    let found = length(world);
    match (found, shortest(world, CLEARANCE)) {
        (Ok(found), Some(shortest)) => {
            assert!(found < 1.03 * shortest, "seed {seed}: {found} for {shortest}")
        }
        // The polygons shut a gap that only just fits.
        (Ok(_), None) => assert!(shortest(world, 0.97 * CLEARANCE).is_some(), "seed {seed}"),
        (Err(why), way) => {
            assert!(why != NoPath::NotFound && way.is_none(), "seed {seed}: {why:?}")
        }
    }
    found
}

fn seeds() -> u64 {
    std::env::var("ROADMAP_SEEDS").map_or(60, |seeds| seeds.parse().unwrap())
}

#[test]
fn a_way_is_nearly_the_shortest_and_where_there_is_none_that_is_proven() {
    let outcomes: Vec<_> = (0..seeds()).map(|seed| check(&maze(seed), seed)).collect();
    assert!(outcomes.iter().filter(|it| it.is_ok()).count() > outcomes.len() / 5);
    assert!(outcomes.contains(&Err(NoPath::Unreachable)));
}

#[test]
fn so_it_is_after_walls_have_come_and_gone() {
    let mut with_a_way = 0;
    for seed in 0..seeds() {
        let mut world = maze(seed);
        for change in 0..3 {
            Roadmap::of(&Space::new(&world, CLEARANCE));
            let mut obstacles = world.terrain.obstacles[2..].to_vec();
            obstacles.extend(maze(!seed).terrain.obstacles.into_iter().nth(change));
            world = world.with_terrain(Terrain { obstacles, ..world.terrain.clone() });
        }
        with_a_way += u64::from(check(&world, seed).is_ok());
        let space = &Space::new(&world, CLEARANCE);
        let Roadmap { vertices, edges, .. } = &*Roadmap::of(space);
        assert!(edges.iter().flatten().count() > vertices.len());
        for (from, edges) in vertices.iter().zip(edges) {
            assert!(
                edges.iter().all(|edge| space.connects(from.at, vertices[edge.to as usize].at))
            );
        }
    }
    assert!(with_a_way > seeds() / 4, "only {with_a_way} mazes have a way");
}

#[test]
fn a_repair_keeps_what_is_far_from_the_change_and_a_clone_keeps_all() {
    let (world, centre) = (maze(0), Point::new(2.0, 2.0));
    let old = Roadmap::of(&Space::new(&world, CLEARANCE));
    assert!(std::ptr::eq(&*old, &*Roadmap::of(&Space::new(&world.clone(), CLEARANCE))));
    let new = Roadmap::of(&Space::new(
        &world.with_obstacle(Obstacle::Circle { centre, radius: 0.2 }),
        CLEARANCE,
    ));
    let mut far = old.vertices.iter().filter(|it| (it.at - centre).norm() > 2.0);
    assert!(far.clone().count() > old.vertices.len() / 2);
    assert!(far.all(|old| new.vertices.iter().any(|new| new.at == old.at)));
}

#[test]
fn a_wide_world_has_no_more_vertices_and_a_door_in_it_is_told_to_a_millimetre() {
    let world = |width: f64, door: f64| {
        let (middle, side) = (width / 2.0, (width - door) / 2.0);
        World::parse(&format!(
            "{{bounds: [0, 0, {width}, {width}], regions: {{goal: {{at: [{}, 1], radius: 1}}}},
              obstacles: [{{rectangle: [{middle}, 0, 3, {side}]}}, {{rectangle: [{middle}, {}, 3, 1e7]}}],
              vehicles: {{r: {{radius: {CLEARANCE}, margin: 0, start: [1, 1]}}}}}}",
            width - 1.0,
            side + door,
        ))
        .unwrap()
    };
    let size = |width| Roadmap::of(&Space::new(&world(width, 0.801), CLEARANCE)).vertices.len();
    assert!(size(4000.0) < size(40.0) * 5 / 4);
    assert!((length(&world(4000.0, 0.801)).unwrap() / 4000.0 - 2.0_f64.sqrt()).abs() < 0.002);
    assert_eq!(length(&world(4000.0, 0.799)), Err(NoPath::Unreachable));
}
