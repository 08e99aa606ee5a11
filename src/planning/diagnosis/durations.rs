//! The durations that each episode can have by the program's bounds alone, gaps included.

use crate::plan::Problem;
use crate::planning::methods::{Curve, Impossible, Relaxation};
use crate::temporal::{Bounds, Cost};
use crate::tpn::{EpisodeId, Kind};

/// How many ranges the steps of one sequence may have between them. Beyond it, gaps are filled in.
const RANGES: usize = 1 << 15;
/// The same for the simpler of two sets that are added.
const FEW_RANGES: usize = 32;

pub(super) struct Durations<'a> {
    problem: Problem<'a>,
    /// For each episode, what is in it allows these, whatever its own bounds.
    contents: Vec<Curve>,
}

impl<'a> Durations<'a> {
    pub(super) fn new(problem: Problem<'a>, relaxation: &Relaxation) -> Self {
        let contents = vec![Curve::default(); problem.network.episodes().len()];
        let mut durations = Durations { problem, contents };
        for (id, episode) in problem.network.episodes().rev() {
            let children = episode.children.iter().map(|&child| durations.of(child));
            let content = match episode.kind {
                _ if !matches!(
                    relaxation[id].impossible,
                    None | Some(Impossible::NoTime | Impossible::Within)
                ) =>
                {
                    None
                }
                _ if episode.children.is_empty() => Some(Curve::free(Bounds::ANY)),
                Kind::Decision(_) => {
                    let either = children.reduce(|a, b| a.or(&b).coarsened(durations.limit(id)));
                    either.map(|it| it.shifted(problem.joint(id.start()), Cost::ZERO))
                }
                _ => children.reduce(|a, b| durations.join(id, &a, &b)),
            };
            durations.contents[id.index()] = content.unwrap_or_default();
        }
        durations
    }

    pub(super) fn content(&self, id: EpisodeId) -> &Curve {
        &self.contents[id.index()]
    }

    pub(super) fn of(&self, id: EpisodeId) -> Curve {
        self.content(id).within(self.problem.bounds_now(id))
    }

    /// Each episode whose bounds are all that stands in the way, with the durations that would do.
    pub(super) fn ways_out(&self) -> Vec<(EpisodeId, Curve)> {
        let (mut ways, mut rooms) = (Vec::new(), vec![(EpisodeId::ROOT, Curve::free(Bounds::ANY))]);
        while let Some((id, room)) = rooms.pop() {
            ways.extend(Some((id, self.content(id).and(&room))).filter(|(_, it)| !it.is_empty()));
            let (episode, room) = (&self.problem.network[id], room.within(self.problem.bounds(id)));
            if room.is_empty() {
                continue;
            } else if episode.is_decision() {
                rooms.extend(episode.children.iter().map(|&branch| (branch, room.clone())));
                continue;
            }
            let is_series = !matches!(episode.kind, Kind::Parallel);
            let beside = |room: &Curve, other| {
                let other = self.of(other);
                self.join(id, room, &if is_series { other.mirrored() } else { other })
            };
            // Halving gives each child the room that all the others leave, in n log n steps.
            let mut runs = vec![(&episode.children[..], room)];
            while let Some((run, room)) = runs.pop() {
                match run {
                    _ if run.is_empty() || room.is_empty() => {}
                    &[only] => rooms.push((only, room)),
                    _ => {
                        let (first, second) = run.split_at(run.len() / 2);
                        for (kept, others) in [(first, second), (second, first)] {
                            let left =
                                others.iter().fold(room.clone(), |room, &it| beside(&room, it));
                            runs.push((kept, left.within(Bounds::ANY)));
                        }
                    }
                }
            }
        }
        ways
    }

    /// Some threads of `id` that cannot end together, none of which can be left out.
    pub(super) fn uneven_threads(&self, id: EpisodeId) -> Vec<EpisodeId> {
        let (mut threads, mut needed) = (&self.problem.network[id].children[..], Vec::new());
        let mut common = Curve::free(Bounds::ANY);
        while !common.is_empty() {
            let mut shared = common.clone();
            let Some(last) = threads.iter().position(|&thread| {
                shared = shared.and(&self.of(thread));
                shared.is_empty()
            }) else {
                break;
            };
            needed.insert(0, threads[last]);
            (common, threads) = (common.and(&self.of(threads[last])), &threads[..last]);
        }
        needed
    }

    fn limit(&self, id: EpisodeId) -> usize {
        (RANGES / self.problem.network[id].children.len().max(FEW_RANGES)).max(1)
    }

    /// Two threads or two steps of `id`.
    fn join(&self, id: EpisodeId, a: &Curve, b: &Curve) -> Curve {
        let (few, many) = if a.pieces().len() < b.pieces().len() { (a, b) } else { (b, a) };
        match self.problem.network[id].kind {
            Kind::Parallel => a.and(b),
            _ => few.clone().coarsened(FEW_RANGES).then(many).coarsened(self.limit(id)),
        }
    }
}
