//! Small flexible job shops, against every order in which their operations can be given machines.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Objective, Status, World};

const MACHINES: usize = 3;

/// For each operation, the machines that can do it and how long each takes.
type Job = Vec<Vec<(usize, u32)>>;

/// The least makespan below `best`. Each job has done so many operations, and is free from a time.
fn shortest(
    jobs: &[Job],
    done: &mut [(usize, u32)],
    machines: [u32; MACHINES],
    last_start: u32,
    mut best: u32,
) -> u32 {
    let so_far = done.iter().map(|&(_, free)| free).max().unwrap_or(0);
    if jobs.iter().zip(&*done).all(|(job, &(next, _))| next == job.len()) {
        return best.min(so_far);
    }
    for (index, job) in jobs.iter().enumerate() {
        let before @ (next, free) = done[index];
        for &(machine, time) in job.get(next).into_iter().flatten() {
            let (mut machines, start) = (machines, free.max(machines[machine]));
            if last_start <= start && start + time < best {
                (machines[machine], done[index]) = (start + time, (next + 1, start + time));
                best = shortest(jobs, done, machines, start, best);
            }
        }
        done[index] = before;
    }
    best
}

/// In one of the ways in which people write an operation.
fn text(jobs: &[Job], style: u64) -> String {
    let way = |job, &(machine, time): &(usize, u32)| match style % 4 {
        0 => format!("work() [{time}, {time}] using m{machine}"),
        1 | 2 => format!("tell m{machine} = job{job} [{time}, INF]"),
        _ => format!("(work() [{time}, {time}], tell m{machine} = job{job})"),
    };
    let thread = |(index, job): (usize, &Job)| {
        let choose =
            |ways: &Vec<_>| Vec::from_iter(ways.iter().map(|it| way(index, it))).join(", ");
        let steps = job.iter().map(|ways| format!("[0, INF]; choose({})", choose(ways)));
        if style % 4 != 2 {
            return format!("{{ {} }}", Vec::from_iter(steps).join(";\n"));
        }
        // Each operation is a thread, and constraints put them in order.
        let labelled = steps.zip(0..).map(|(step, n)| {
            let order =
                format!("; constraint o{index}_{}.end -> o{index}_{n}.start [0, INF]", n - 1);
            let step = step.replace("choose", &format!("o{index}_{n}: choose"));
            format!("{{ {step}{} }}", if n > 0 { &order } else { "" })
        });
        Vec::from_iter(labelled).join(",\n")
    };
    format!("all {{ {} }}", Vec::from_iter(jobs.iter().enumerate().map(thread)).join(",\n"))
}

#[test]
fn least_makespans_and_the_deadlines_just_short_of_them() {
    for seed in 0..crate::seeds() / 30 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let mut operation = || {
            let ways = 0..rng.random_range(1..3);
            ways.map(|_| (rng.random_range(0..MACHINES), rng.random_range(1..20))).collect()
        };
        let jobs: Vec<Job> = (0..4).map(|_| vec![operation(), operation(), operation()]).collect();
        let (best, steps) =
            (shortest(&jobs, &mut [(0, 0); 4], [0; MACHINES], 0, u32::MAX), text(&jobs, seed));
        for mut options in crate::settings(seed) {
            options.without.retain(|&it| it == rmpl_planner::Technique::LocalSearch);
            let deadline = if options.objective == Objective::Cost { best - 1 } else { 1000 };
            let mission =
                Mission::parse("m", &format!("mission m() [0, {deadline}] {{ {steps} }}")).unwrap();
            let plan = rmpl_planner::plan(&mission, &World::default(), &options).unwrap();
            let found = match plan.status() {
                Status::Optimal => Some(plan.makespan()),
                _ => crate::mends::offered(&plan).map(|mend| mend.to),
            };
            let is_right = (plan.status() == Status::Infeasible) == (deadline < best);
            assert!(is_right && found == Some(best.into()), "{best}, {options:?}\n{steps}\n{plan}");
        }
    }
}
