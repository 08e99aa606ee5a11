//! What must be known of a network's episodes before they are laid out as processes.

use std::collections::{BTreeSet, HashMap};

use crate::plan::Problem;
use crate::temporal::{Bounds, Cost};
use crate::tpn::{Constraint, Episode, EpisodeId, Kind};

/// The choices of a process that have no bearing on state are searched with its goals up to so
/// many, and so are the sites of a `visit` in the mission. More are left to the method selector.
const FEW_DECISIONS: u32 = 6;
const FEW_SITES: usize = 6;
/// How many ways of making its choices an activity is tried in.
const MAX_VARIANTS: usize = 128;

/// The range of durations of an episode, and its least cost.
pub(super) type Estimate = (Bounds, Cost);

/// How much of the mission the forward search decides itself.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    /// The most choices with no bearing on state, and the most sites of a `visit`, that it searches.
    pub(super) most_decisions: u32,
    pub(super) most_sites: usize,
    /// False where it has been settled already which fallbacks a plan takes.
    pub(super) weighs_fallbacks: bool,
}

impl Detail {
    pub(super) const FOR_GOALS: Detail =
        Detail { most_decisions: FEW_DECISIONS, most_sites: FEW_SITES, weighs_fallbacks: true };
}

pub(super) struct Outline<'a> {
    pub(super) problem: Problem<'a>,
    /// Steps that no plan may have.
    barred: &'a dyn Fn(EpisodeId, &Episode) -> bool,
    pub(super) detail: Detail,
    /// Of the episodes before each: how many ask, tell or are constrained; stay; and decide.
    counts: Vec<[u32; 3]>,
    /// By their first episodes.
    constraints: Vec<&'a Constraint>,
}

/// An outline of one process: the mission's body, or an activity with its choices made.
pub(super) struct Variant<'o, 'a> {
    pub(super) outline: &'o Outline<'a>,
    pub(super) root: EpisodeId,
    pub(super) chosen: Option<&'o [EpisodeId]>,
    estimates: HashMap<EpisodeId, Option<Estimate>>,
}

impl<'a> Outline<'a> {
    pub(super) fn new(
        problem: Problem<'a>,
        barred: &'a dyn Fn(EpisodeId, &Episode) -> bool,
        detail: Detail,
    ) -> Self {
        let network = problem.network;
        let ends = network.constraints.iter().flat_map(|it| [it.from, it.to]);
        let constrained: BTreeSet<_> = ends.map(EpisodeId::of).collect();
        let mut counts = vec![[0; 3]];
        for (id, episode) in network.episodes() {
            let [state, stays, decisions] = counts[id.index()];
            let has_state = episode.variables().next().is_some() || constrained.contains(&id);
            counts.push([
                state + u32::from(has_state),
                stays + u32::from(episode.stay().is_some()),
                decisions + u32::from(episode.is_decision()),
            ]);
        }
        let mut constraints: Vec<_> = network.constraints.iter().collect();
        constraints.sort_by_key(|it| it.from);
        Outline { problem, barred, detail, counts, constraints }
    }

    fn count(&self, id: EpisodeId) -> [u32; 3] {
        let after = self.counts[self.problem.network.last_within(id).index() + 1];
        std::array::from_fn(|kind| after[kind] - self.counts[id.index()][kind])
    }

    pub(super) fn constraints_in(&self, id: EpisodeId) -> &[&'a Constraint] {
        let last = self.problem.network.last_within(id).end();
        let first = self.constraints.partition_point(|it| it.from < id.start());
        &self.constraints[first..self.constraints.partition_point(|it| it.from <= last)]
    }

    /// Whether `id`, in the process at `root`, stands as one step with its [`Estimate`].
    pub(super) fn is_opaque(&self, id: EpisodeId, root: EpisodeId) -> bool {
        let (network, [state, stays, decisions]) = (self.problem.network, self.count(id));
        match network[id].tour() {
            _ if state > 0 => false,
            Some(tour) => tour.literals.len() > self.detail.most_sites,
            None if stays > 0 || self.problem.history.executed.has(id.start()) => false,
            None => decisions == 0 || self.count(root)[2] > self.detail.most_decisions,
        }
    }

    /// Each way of making the choices of an activity, and whether that is all of them.
    pub(super) fn variants(&self, root: EpisodeId) -> (Vec<Vec<EpisodeId>>, bool) {
        let mut whole = Variant::new(self, root, None);
        let variants = whole.ways(root);
        let is_all = variants.len() < MAX_VARIANTS;
        (variants, is_all)
    }
}

impl<'o, 'a> Variant<'o, 'a> {
    pub(super) fn new(
        outline: &'o Outline<'a>,
        root: EpisodeId,
        chosen: Option<&'o [EpisodeId]>,
    ) -> Self {
        Variant { outline, root, chosen, estimates: HashMap::new() }
    }

    pub(super) fn is_over(&self, id: EpisodeId) -> bool {
        self.outline.problem.history.executed.has(id.end())
    }

    /// The branches that a plan can take.
    pub(super) fn branches(&mut self, decision: EpisodeId) -> Vec<EpisodeId> {
        let problem = self.outline.problem;
        let branches = &problem.network[decision].children;
        let chosen =
            self.chosen.and_then(|all| branches.iter().copied().find(|it| all.contains(it)));
        let fixed = chosen.or(problem.settled_branch(decision));
        let open = branches.iter().copied().filter(|&it| fixed.is_none_or(|fixed| fixed == it));
        open.filter(|&it| self.estimate(it).is_some()).collect()
    }

    /// `None` if it is in no plan, whatever is added.
    pub(super) fn estimate(&mut self, id: EpisodeId) -> Option<Estimate> {
        if let Some(&known) = self.estimates.get(&id) {
            return known;
        }
        let estimate = self.work_out(id);
        self.estimates.insert(id, estimate);
        estimate
    }

    fn work_out(&mut self, id: EpisodeId) -> Option<Estimate> {
        let Outline { problem, barred, .. } = *self.outline;
        let episode = &problem.network[id];
        if barred(id, episode) || !self.may_visit_enough(id) {
            return None;
        }
        let parts =
            if episode.is_decision() { self.branches(id) } else { episode.children.clone() };
        let parts =
            parts.into_iter().map(|it| self.estimate(it)).collect::<Option<Vec<_>>>()?.into_iter();
        let (duration, cost) = match episode.kind {
            Kind::Decision(_) => {
                let (duration, cost) = parts.reduce(|a, b| (a.0.hull(b.0), a.1.min(b.1)))?;
                let slacks = episode.children.iter().map(|&branch| problem.slack_around(branch));
                (slacks.reduce(Bounds::hull)?.then(duration), cost)
            }
            Kind::Parallel => {
                parts.fold((Bounds::ANY, Cost::ZERO), |a, b| (a.0.intersect(b.0), a.1 + b.1))
            }
            _ => {
                parts.reduce(|a, b| (a.0.then(b.0), a.1 + b.1)).unwrap_or((Bounds::ANY, Cost::ZERO))
            }
        };
        let duration = duration.intersect(problem.bounds(id));
        (!duration.is_empty()).then_some((duration, cost + episode.cost))
    }

    /// False of a `visit` whose formula cannot hold with the sites that are still possible.
    fn may_visit_enough(&mut self, id: EpisodeId) -> bool {
        let network = self.outline.problem.network;
        let Some(tour) = network[id].tour() else { return true };
        let is_possible =
            |taken| network.decision_of(taken).is_none_or(|it| self.branches(it).contains(&taken));
        let are_possible =
            Vec::from_iter(network.threads(id).iter().map(|it| it.taken).map(is_possible));
        tour.formula.holds(&|&atom| are_possible[atom])
    }

    fn ways(&mut self, id: EpisodeId) -> Vec<Vec<EpisodeId>> {
        let episode = &self.outline.problem.network[id];
        if self.estimate(id).is_none() {
            return Vec::new();
        } else if self.outline.count(id)[2] == 0
            || self.is_over(id)
            || self.outline.is_opaque(id, self.root)
        {
            return vec![Vec::new()];
        } else if episode.is_decision() {
            let mut ways = Vec::new();
            for branch in self.branches(id) {
                ways.extend(self.ways(branch).into_iter().map(|way| [way, vec![branch]].concat()));
            }
            ways.truncate(MAX_VARIANTS);
            return ways;
        }
        episode.children.iter().fold(vec![Vec::new()], |ways, &child| {
            let own = self.ways(child);
            let both =
                ways.iter().flat_map(|way| own.iter().map(move |it| [&way[..], it].concat()));
            both.take(MAX_VARIANTS).collect()
        })
    }
}
