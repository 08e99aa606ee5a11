//! What follows for the earliest starts at one machine from there being room for one turn at a time.
//!
//! Run on mirrored times, the same rules give the latest ends.

/// Past this many turns only the machine's whole load is weighed, as the rules are quadratic.
pub(super) const MOST_JOBS: usize = 128;

const NEVER: i64 = i64::MIN / 2;

/// A turn and its window, in ticks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Job {
    pub(super) turn: usize,
    pub(super) release: i64,
    pub(super) due: i64,
    pub(super) length: i64,
    /// Only those that are sure to be in the plan bear on the others.
    pub(super) is_certain: bool,
    /// What the rules make of `release`.
    pub(super) start: i64,
    /// The earliest end of the chosen jobs that are released no sooner than this one.
    finish: i64,
}

impl Job {
    pub(super) fn new(turn: usize, [release, due]: [i64; 2], length: i64, is_certain: bool) -> Job {
        Job { turn, release, due, length, is_certain, start: release, finish: NEVER }
    }
}

/// Raises each job's `start`. The error is a range of times that its jobs do not fit into.
pub(super) fn raise_starts(jobs: &mut [Job]) -> Result<(), [i64; 2]> {
    jobs.sort_unstable_by_key(|job| (job.release, job.turn));
    let certain = || jobs.iter().filter(|job| job.is_certain);
    let Some(last_due) = certain().map(|job| job.due).max() else { return Ok(()) };
    let longest = jobs.iter().map(|job| job.length).max().unwrap_or(0);
    if certain().count() > MOST_JOBS {
        return find_edges(jobs, last_due, longest);
    }
    let first_latest_start = certain().map(|job| job.due - job.length).min().unwrap_or(0);
    let all_done = certain().fold(NEVER, |done, job| done.max(job.release) + job.length);
    for index in 0..jobs.len() {
        let job = jobs[index];
        if job.is_certain && all_done + longest > job.due {
            find_edges(jobs, job.due, longest)?;
        }
        if job.release + job.length <= first_latest_start {
            continue;
        }
        // Detectable precedences: it follows all those that it cannot precede.
        let is_first = |other: &&Job| {
            other.is_certain
                && other.turn != job.turn
                && job.release + job.length > other.due - other.length
        };
        let done =
            jobs.iter().filter(is_first).fold(NEVER, |done, it| done.max(it.release) + it.length);
        jobs[index].start = jobs[index].start.max(done);
    }
    Ok(())
}

/// Edge finding: a job that would not let some of those due by `due` end in time follows them all.
fn find_edges(jobs: &mut [Job], due: i64, longest: i64) -> Result<(), [i64; 2]> {
    let is_chosen = |job: &Job| job.is_certain && job.due <= due;
    let (mut load, mut finish) = (0, NEVER);
    for job in jobs.iter_mut().rev() {
        if is_chosen(job) {
            load += job.length;
            finish = finish.max(job.release + load);
            if finish > due {
                return Err([job.release, due]);
            }
        }
        job.finish = finish;
    }
    if finish + longest <= due {
        return Ok(());
    }
    let mut finish_so_far = NEVER;
    for job in jobs {
        if is_chosen(job) {
            finish_so_far = finish_so_far.max(job.release + load);
            load -= job.length;
        } else if finish_so_far + job.length > due {
            job.start = job.start.max(finish);
        } else if job.release + load + job.length > due {
            job.start = job.start.max(job.finish);
        }
    }
    Ok(())
}
