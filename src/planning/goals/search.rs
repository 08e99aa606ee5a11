//! What Spock and PGen share: the candidate, its bounds, and the incumbent.

use std::collections::HashSet;
use std::time::Duration;

use rand::SeedableRng;
use rand_pcg::Pcg64;

use super::Aim;
use super::candidate::{Candidate, Pace, Signature};
use super::heuristics::relaxed_graph::{Gauge, Graph, Obstacle};
use super::model::{Model, Move, Process, Subject};
use super::realise::Realiser;
use crate::model::Condition;
use crate::planning::selection::Selection;
use crate::planning::{Algorithm, Measure, Task, Technique};
use crate::temporal::{Cost, Time};
use crate::tpn::EpisodeId;

/// A replan that has a plan settles for it after this much work: about a quarter of a second.
const REPLAN_WORK: u64 = 4_000_000;
/// How many candidates in a row may come to nothing once all that the model leaves out is
/// counted, before the search gives up: with a plan in hand, and with none.
const LETDOWNS_WITH_A_PLAN: u32 = 20;
const LETDOWNS_WITH_NONE: u32 = 200;

/// The less the better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score {
    pub(super) fallbacks: u64,
    pub(super) measure: i64,
    /// The makespan where the measure is the cost, and the other way round.
    pub(super) tie: i64,
}

/// The moves of a complete candidate.
#[derive(Clone)]
pub(super) struct Solution {
    pub(super) moves: Vec<Move>,
    pub(super) pace: Pace,
    /// Its score, and how many activities it adds.
    pub(super) merit: (Score, u32),
}

pub(super) struct Incumbent {
    pub(super) solution: Solution,
    /// As the solution's, once it has been made a selection.
    pub(super) merit: (Score, u32),
    pub(super) selection: Selection,
    /// How many of the mission's ops it keeps waiting for an observation that they do not need.
    held_up: usize,
}

impl Incumbent {
    /// No saving is worth keeping work that is due waiting for what may never come.
    fn is_better_than(&self, other: &Incumbent) -> bool {
        let rank = |it: &Incumbent| (it.merit.0.fallbacks, it.held_up, it.merit);
        rank(self) < rank(other)
    }
}

pub(super) struct Search<'a, 'w> {
    pub(super) task: Task<'a>,
    pub(super) model: &'a Model<'a>,
    pub(super) candidate: Candidate<'a, 'w>,
    pub(super) graph: Graph<'a>,
    pub(super) realiser: Realiser<'a>,
    pub(super) rng: Pcg64,
    pub(super) incumbent: Option<Incumbent>,
    /// The algorithm that is searching now, to which a new incumbent is credited.
    pub(super) searcher: Algorithm,
    /// Whether any activity or leg costs something.
    has_costs: bool,
    offered: HashSet<Vec<Move>>,
    /// The least score of a solution that turned out worse, or to be none. What it dominated may
    /// have done better.
    pub(super) least_letdown: Option<Score>,
    letdowns: u32,
    /// The least distance that a candidate has had, and the mission's asks that were open in it.
    pub(super) closest: (u32, Vec<(EpisodeId, Condition)>),
    pub(super) candidates: u64,
    /// How long it took to find the first incumbent.
    pub(super) first_plan_after: Option<Duration>,
}

impl<'a, 'w> Search<'a, 'w> {
    pub(super) fn new(
        task: Task<'a>,
        model: &'a Model<'a>,
        candidate: Candidate<'a, 'w>,
        realiser: Realiser<'a>,
    ) -> Self {
        let costs = |process: &Process| {
            process.scopes[0].cost > Cost::ZERO
                || process.ops().any(|op| matches!(op.subject, Subject::Stay(_)))
        };
        Search {
            task,
            model,
            candidate,
            graph: Graph::new(model),
            realiser,
            rng: Pcg64::seed_from_u64(task.options.seed),
            incumbent: None,
            searcher: Algorithm::Spock,
            has_costs: model.processes.iter().any(costs),
            offered: HashSet::new(),
            least_letdown: None,
            letdowns: 0,
            closest: (u32::MAX, Vec::new()),
            candidates: 0,
            first_plan_after: None,
        }
    }

    pub(super) fn score(&self, fallbacks: u64, cost: i64, makespan: i64) -> Score {
        let (measure, tie) = if self.minds_cost() { (cost, makespan) } else { (makespan, cost) };
        Score { fallbacks, measure, tie }
    }

    fn minds_cost(&self) -> bool {
        self.task.measure != Measure::Makespan
    }

    /// That which the objective has most to do with.
    pub(super) fn gauge(&self) -> Gauge {
        if self.minds_cost() && self.has_costs { Gauge::Cost } else { Gauge::Time }
    }

    /// What the candidate has come to so far.
    pub(super) fn spent(&self) -> Score {
        let front = &self.candidate.front;
        self.score(front.fallbacks, front.cost.ticks(), self.candidate.makespan().ticks())
    }

    /// No completion of the candidate scores less.
    pub(super) fn bound(&mut self) -> Result<Score, Obstacle> {
        self.candidates += 1;
        if !self.task.uses(Technique::Heuristic) {
            return Ok(self.spent());
        }
        let cost = match self.gauge() {
            Gauge::Cost => self.graph.build_relaxed_graph(&mut self.candidate, Gauge::Cost)?,
            _ => self.candidate.front.cost.ticks(),
        };
        let makespan = self.graph.build_relaxed_graph(&mut self.candidate, Gauge::Time)?;
        Ok(self.score(self.candidate.front.fallbacks, cost, makespan))
    }

    /// Whether a plan with this score is worth looking for. The least cost is not sought among
    /// plans of the least makespan.
    pub(super) fn can_use(&self, score: Score) -> bool {
        let tie = if self.minds_cost() { score.tie } else { i64::MAX };
        self.incumbent.as_ref().is_none_or(|best| Score { tie, ..score } < best.merit.0)
    }

    pub(super) fn signature(&mut self) -> (u128, Signature) {
        let horizon = self.incumbent.as_ref().and_then(|it| {
            let (best, spent) = (it.merit.0, self.spent());
            match self.minds_cost() {
                _ if spent.fallbacks < best.fallbacks => None,
                true => (spent.measure >= best.measure).then_some(best.tie),
                false => Some(best.measure),
            }
        });
        self.candidate
            .signature(self.minds_cost(), horizon.map_or(Time::INFINITY, Time::from_ticks))
    }

    pub(super) fn must_stop(&self) -> bool {
        let Task { budget, problem, measure, most_work, .. } = self.task;
        let is_hurried = || {
            measure == Measure::Fallbacks
                || budget.is_pressing()
                || (problem.history.now > Time::ZERO && self.candidate.work > REPLAN_WORK)
        };
        self.task.is_out_of_time()
            || (self.realiser.aim() == Aim::SelectMethods && self.candidate.work >= most_work)
            || match self.incumbent {
                Some(_) => self.letdowns >= LETDOWNS_WITH_A_PLAN || is_hurried(),
                None => self.letdowns >= LETDOWNS_WITH_NONE,
            }
    }

    /// The candidate must be complete.
    pub(super) fn solution(&self) -> Solution {
        let merit = (self.spent(), self.candidate.front.added);
        Solution { moves: self.candidate.moves(), pace: self.candidate.pace, merit }
    }

    /// Offers a solution that a guess has led to, if the model takes it for the best so far.
    pub(super) fn suggest(&mut self, solution: &Solution) {
        if self.incumbent.as_ref().is_none_or(|best| solution.merit < best.solution.merit) {
            self.offer(solution);
        }
    }

    /// Makes a solution the incumbent, if it is better. The candidate is left anywhere.
    pub(super) fn offer(&mut self, found: &Solution) {
        if !self.offered.insert(found.moves.clone()) {
            return;
        }
        let solution = self.without_useless(found.clone());
        let (solution, held_up) = self.with_due_work_first(solution);
        self.replay(&solution);
        let (Score { fallbacks, .. }, added) = solution.merit;
        let realised = self.realiser.realise(self.model, &mut self.candidate);
        let realised = realised.map(|(mut selection, cost, makespan)| {
            selection.found_by = self.searcher;
            let merit = (self.score(fallbacks, cost.ticks(), makespan.ticks()), added);
            Incumbent { solution, merit, selection, held_up }
        });
        let promised = found.merit.0;
        let is_worse = |it: &Incumbent| Score { tie: promised.tie, ..it.merit.0 } > promised;
        if held_up > 0 || realised.as_ref().is_none_or(is_worse) {
            self.least_letdown = Some(self.least_letdown.map_or(promised, |it| it.min(promised)));
        }
        self.letdowns += 1;
        if realised
            .as_ref()
            .is_some_and(|new| self.incumbent.as_ref().is_none_or(|old| new.is_better_than(old)))
        {
            (self.incumbent, self.letdowns) = (realised, 0);
            self.first_plan_after.get_or_insert_with(|| self.task.budget.elapsed());
        }
    }

    pub(super) fn replay(&mut self, solution: &Solution) {
        self.candidate.restart(solution.pace);
        solution.moves.iter().for_each(|&step| _ = self.candidate.advance(step));
    }

    /// Whether no plan does better than the incumbent, given that none in the model scores less
    /// than `floor`. With neither, whether there is no plan.
    pub(super) fn is_proven(&self, floor: Option<Score>) -> bool {
        let least = floor.into_iter().chain(self.least_letdown).min();
        let is_unbeaten =
            |best: &Incumbent| least.is_none_or(|it| Score { tie: i64::MAX, ..it } >= best.merit.0);
        self.model.is_faithful
            && self.candidate.roads.is_faithful
            && self.incumbent.as_ref().map_or(least.is_none(), is_unbeaten)
    }
}
