//! The temporal core against Floyd-Warshall, on seeded random networks.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;

type Constraint = (EventId, EventId, Bounds);

fn seconds(whole: i32) -> Time {
    Time::new(whole.into())
}

fn between(lower: i32, upper: i32) -> Bounds {
    Bounds { lower: seconds(lower), upper: seconds(upper) }
}

fn random_constraint(rng: &mut Pcg64, size: u32) -> Constraint {
    let lower = rng.random_range(-3..6);
    let bounds = match rng.random_range(0..5) {
        0 => Bounds::at_least(seconds(lower)),
        1 => Bounds { lower: -Time::INFINITY, upper: seconds(lower) },
        _ => between(lower, lower + rng.random_range(0..8)),
    };
    (EventId(rng.random_range(0..size)), EventId(rng.random_range(0..size)), bounds)
}

/// All shortest distances, or `None` when there is a negative cycle.
fn floyd_warshall(size: u32, constraints: &[Constraint]) -> Option<Vec<Vec<Time>>> {
    let size = size as usize;
    let mut d = vec![vec![Time::INFINITY; size]; size];
    (0..size).for_each(|i| d[i][i] = Time::ZERO);
    for &(from, to, bounds) in constraints {
        let (from, to) = (from.index(), to.index());
        d[from][to] = d[from][to].min(bounds.upper);
        d[to][from] = d[to][from].min(-bounds.lower);
    }
    for k in 0..size {
        for (i, j) in (0..size * size).map(|n| (n / size, n % size)) {
            d[i][j] = d[i][j].min(d[i][k] + d[k][j]);
        }
    }
    (0..size).all(|i| d[i][i] >= Time::ZERO).then_some(d)
}

fn compile(size: u32, constraints: &[Constraint]) -> Dispatchable {
    let mut stn = Stn::new(size as usize);
    let mut edges = Vec::new();
    for &(from, to, bounds) in constraints {
        stn.constrain(from, to, bounds, ()).unwrap();
        edges.push(Edge { from, to, max: bounds.upper });
        edges.push(Edge { from: to, to: from, max: -bounds.lower });
    }
    let schedule: Vec<_> = (0..size).map(|e| (EventId(e), stn.earliest(EventId(e)))).collect();
    Dispatchable::new(&schedule, &edges, &|| false).unwrap()
}

#[test]
fn consistency_conflicts_and_undo_agree_with_floyd_warshall() {
    let mut conflicts = 0;
    for seed in 0..1000 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let size = rng.random_range(2..9);
        let mut stn = Stn::new(size as usize);
        let (mut kept, mut checkpoints) = (Vec::new(), Vec::new());
        for _ in 0..25 {
            if !kept.is_empty() && rng.random_bool(0.1) {
                let count = rng.random_range(0..kept.len());
                stn.restore(checkpoints[count]);
                kept.truncate(count);
                checkpoints.truncate(count);
            }
            let constraint @ (from, to, bounds) = random_constraint(rng, size);
            checkpoints.push(stn.checkpoint());
            kept.push(constraint);
            if let Err(conflict) = stn.constrain(from, to, bounds, constraint) {
                assert!(conflict.iter().map(|lag| lag.delay).sum::<Time>() > Time::ZERO);
                let blamed: Vec<_> = conflict.iter().map(|lag| lag.reason).collect();
                assert!(blamed.iter().all(|reason| kept.contains(reason)), "seed {seed}");
                assert!(floyd_warshall(size, &blamed).is_none(), "seed {seed}");
                kept.pop();
                checkpoints.pop();
                conflicts += 1;
            }
            let distances = floyd_warshall(size, &kept).expect("what was accepted is consistent");
            for (event, row) in (0..).zip(distances) {
                assert_eq!(stn.earliest(EventId(event)), -row.into_iter().min().unwrap());
            }
        }
    }
    assert!(conflicts > 1000);
}

#[test]
fn a_cycle_behind_an_infinite_bound_is_found() {
    let mut stn = Stn::new(3);
    stn.constrain(EventId(0), EventId(1), Bounds::ANY, 'a').unwrap();
    stn.constrain(EventId(1), EventId(2), between(5, 6), 'b').unwrap();
    let conflict = stn.constrain(EventId(1), EventId(2), between(1, 2), 'c').unwrap_err();
    let conflict: Vec<_> = conflict.iter().map(|lag| (lag.delay, lag.reason)).collect();
    assert_eq!(conflict, [(seconds(5), 'b'), (seconds(-2), 'c')]);
}

/// Runs the network at random, knowing only the edges that touch what has happened.
fn dispatch(network: &Dispatchable, rng: &mut Pcg64) -> Vec<Time> {
    let size = network.instants.len();
    let mut times = vec![None; size];
    let mut now = Time::ZERO;
    times[0] = Some(now);
    for _ in 1..size {
        let window = |instant: usize| {
            let mut window = Bounds::at_least(now);
            for edge in &network.edges {
                if edge.from == instant && edge.max <= Time::ZERO {
                    window.lower = window.lower.max(times[edge.to]? - edge.max);
                } else if let Some(time) = times[edge.from].filter(|_| edge.to == instant) {
                    window.upper = window.upper.min(time + edge.max);
                }
            }
            Some((instant, window))
        };
        let mut enabled: Vec<_> =
            (0..size).filter(|&i| times[i].is_none()).filter_map(window).collect();
        let due = enabled.iter().map(|(_, window)| window.upper).min().unwrap();
        enabled.retain(|(_, window)| window.lower <= due);
        let (instant, window) = enabled[rng.random_range(0..enabled.len())];
        now = due.min(window.lower + seconds([0, 1, 3, 50][rng.random_range(0..4)]));
        times[instant] = Some(now);
    }
    let mut by_event = Vec::new();
    for (instant, time) in network.instants.iter().zip(times) {
        by_event.extend(instant.events.iter().map(|&event| (event, time.unwrap())));
    }
    by_event.sort();
    by_event.into_iter().map(|(_, time)| time).collect()
}

#[test]
fn any_local_dispatch_meets_every_constraint_and_windows_are_exact() {
    for seed in 0..3000 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let size = rng.random_range(2..12);
        let mut constraints: Vec<_> =
            (1..size).map(|e| (EventId(0), EventId(e), Bounds::ANY)).collect();
        for _ in 0..rng.random_range(size..3 * size) {
            constraints.push(random_constraint(rng, size));
            if floyd_warshall(size, &constraints).is_none() {
                constraints.pop();
            }
        }
        let network = compile(size, &constraints);
        let distances = floyd_warshall(size, &constraints).unwrap();
        for instant in &network.instants {
            for event in instant.events.iter().map(|event| event.index()) {
                let exact = Bounds { lower: -distances[event][0], upper: distances[0][event] };
                assert_eq!(instant.window, exact, "seed {seed}");
            }
        }
        for _ in 0..10 {
            let times = dispatch(&network, rng);
            for &(from, to, bounds) in &constraints {
                let gap = times[to.index()] - times[from.index()];
                assert!(bounds.lower <= gap && gap <= bounds.upper, "seed {seed}");
            }
        }
    }
}

#[test]
fn long_missions_stay_sparse() {
    const STEPS: u32 = 3000;
    let step = |from, to, lower, upper| (EventId(from), EventId(to), between(lower, upper));
    let chain =
        |first: u32, lower| (first..first + STEPS - 1).map(move |e| step(e, e + 1, lower, 5));
    let end = 2 * STEPS + 1;
    let two_threads = |lower| {
        let ends = [
            step(0, 1, 0, 5),
            step(0, STEPS + 1, 0, 5),
            step(STEPS, end, 0, 5),
            step(end - 1, end, 0, 5),
        ];
        let deadline = step(0, end, 0, 3 * STEPS as i32);
        chain(1, lower).chain(chain(STEPS + 1, 2 * lower)).chain(ends).chain([deadline])
    };
    let in_step = (1..=STEPS).map(|e| (EventId(e), EventId(STEPS + e), Bounds::ANY));
    let forks = (0..2 * STEPS).step_by(3).flat_map(|e| {
        [
            step(e, e + 1, 1, 50),
            step(e + 1, e + 3, 0, 50),
            step(e, e + 2, 0, 50),
            step(e + 2, e + 3, 1, 50),
        ]
    });
    let shapes: [(u32, Vec<Constraint>); 4] = [
        (STEPS, chain(0, 1).chain([step(0, STEPS - 1, 4000, 9000)]).collect()),
        (end + 1, two_threads(1).collect()),
        (end + 1, two_threads(0).chain(in_step).collect()),
        (2 * STEPS + 1, forks.collect()),
    ];
    for (shape, (size, constraints)) in shapes.into_iter().enumerate() {
        let edges = compile(size, &constraints).edges.len();
        assert!(edges <= 8 * size as usize, "shape {shape}: {edges} edges for {size} events");
    }
}
