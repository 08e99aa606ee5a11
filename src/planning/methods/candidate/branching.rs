//! What a candidate branches on next, and in what order.

use std::collections::BTreeSet;

use crate::model::Variable;
use crate::planning::methods::dead_ends::{DeadEnd, Evidence, Reason, Unmended};
use crate::planning::methods::{Candidate, Move};
use crate::planning::routing::exclusions::trespass;
use crate::planning::selection::Ordering;
use crate::planning::{Measure, Technique};
use crate::temporal::Cost;
use crate::tpn::EpisodeId;

/// A move, and what the candidate is known to be worth after it.
pub(crate) struct Successor {
    pub(crate) step: Move,
    pub(crate) bound: i64,
    /// What the curves expect, which is above the bound where they have left something out.
    guess: Cost,
    /// The measure that is not being minimised.
    tie: i64,
}

/// Moves that exclude each other, of which every completion has one.
#[derive(Default)]
pub(crate) struct Fork {
    /// Best first.
    pub(crate) successors: Vec<Successor>,
    pub(crate) refuted: Vec<(Move, DeadEnd)>,
}

impl Fork {
    pub(crate) fn dead(dead_end: DeadEnd) -> Fork {
        Fork { successors: Vec::new(), refuted: vec![(Move::Proceed, dead_end)] }
    }
}

impl Candidate<'_> {
    /// One decision is branched on at a time, where Walcott's `Branch` takes the cross product.
    /// Until all methods are selected, a flaw that has several resolvers is left alone: branching
    /// on it would repeat every later decision under each.
    pub(crate) fn branch(&mut self, evidence: &mut Evidence) -> Option<Fork> {
        if self.next_unopened().is_none() && self.progress.unrouted.is_empty() {
            return match trespass(self.task.problem, &self.opened, &self.visits) {
                Some(exclusion) => Some(Fork::dead(DeadEnd::Trespass(exclusion))),
                None => self.order_events(evidence).or_else(|| self.regain_control()),
            };
        }
        let mut variables = self.progress.unchecked.to_vec();
        variables.sort_unstable();
        variables.dedup();
        let forced = self.mend(variables, self.progress.unchecked.len(), evidence);
        Some(if let Some(fork) = forced.filter(|fork| fork.successors.len() < 2) {
            fork
        } else if let Some(visits) = self.next_visits(evidence) {
            self.fork(visits)
        } else if let Some(branches) = self.hardest_choice() {
            self.advised(branches)
        } else if let Some(decision) = self.progress.decision {
            self.choices(decision)
        } else {
            self.unprobed([Move::Proceed])
        })
    }

    /// For the makespan of steps that only contend, program order has nothing to offer.
    fn hardest_choice(&self) -> Option<Vec<EpisodeId>> {
        let is_shop = self.task.measure == Measure::Makespan && self.aids.turns?.stand_alone;
        self.windows.as_ref().filter(|_| is_shop)?.next_choice()
    }

    fn advised(&self, open: Vec<EpisodeId>) -> Fork {
        let network = self.task.problem.network;
        let rivals = network.decision_of(open[0]).into_iter().flat_map(|it| &network[it].children);
        let refuted =
            rivals.filter_map(|&it| Some((Move::Choose(it), self.refusal(it)?))).collect();
        Fork { refuted, ..self.unprobed(open.into_iter().map(Move::Choose)) }
    }

    fn choices(&mut self, decision: EpisodeId) -> Fork {
        let (mut open, mut refuted) = (Vec::new(), Vec::new());
        for &branch in &self.task.problem.network[decision].children {
            match self.refusal(branch) {
                Some(dead_end) => refuted.push((Move::Choose(branch), dead_end)),
                None => open.push(Move::Choose(branch)),
            }
        }
        let is_priced =
            self.task.uses(Technique::CostCurves) && self.task.measure != Measure::Makespan;
        let mut fork = match open.len() {
            1 => self.unprobed(open),
            _ if is_priced => self.priced(open),
            _ => self.fork(open),
        };
        fork.refuted.extend(refuted);
        fork
    }

    fn refusal(&self, branch: EpisodeId) -> Option<DeadEnd> {
        match self.aids.relaxation.rules_out(branch) {
            true => Some(DeadEnd::Impossible(branch)),
            false => self.windows.as_ref()?.has_refused(branch).then_some(DeadEnd::Contention),
        }
    }

    /// With all methods selected: the asks first, then the turns, then what those have unsettled.
    fn order_events(&mut self, evidence: &mut Evidence) -> Option<Fork> {
        let variables = || self.task.problem.network.names.variables();
        let (all, turns) = (variables(), self.aids.turns.filter(|_| self.windows.is_some()));
        let asked = variables().filter(|&it| turns.is_none_or(|turns| !turns.is_plain(it)));
        let mend = self.mend(asked, usize::MAX, evidence);
        let Some(windows) = self.windows.as_ref().filter(|_| mend.is_none()) else { return mend };
        if let Some([first, second]) = windows.next_clash() {
            let ordering = Ordering::Before(first.end(), second.start());
            return Some(self.unprobed([ordering, ordering.opposite()].map(Move::Order)));
        }
        for [first, second] in windows.forced_pairs() {
            // Of two tells of one value, either may come first within an instant.
            let value = |id: EpisodeId| self.task.problem.network[id].tell().map(|it| it.value);
            if value(first) != value(second)
                && !self.is_sooner(first.end(), second.start())
                && let Err(dead_end) =
                    self.add(Ordering::Before(first.end(), second.start()), Reason::Contention)
            {
                return Some(Fork::dead(dead_end));
            }
        }
        self.check().err().map(Fork::dead).or_else(|| self.mend(all, usize::MAX, evidence))
    }

    /// Of the first flaws of some variables, the one with fewest resolvers: its best resolver, and
    /// the opposite of that if another resolver may do instead.
    fn mend(
        &mut self,
        variables: impl IntoIterator<Item = Variable>,
        recent: usize,
        evidence: &mut Evidence,
    ) -> Option<Fork> {
        let mut fewest: Option<Vec<Successor>> = None;
        for variable in variables {
            let Some(flaw) = self.first_flaw(variable, recent) else { continue };
            let Fork { successors, refuted } =
                self.fork(flaw.resolvers.into_iter().map(Move::Order));
            evidence.note_flaw(self.task, flaw.trouble, successors.is_empty());
            if successors.len() < 2 {
                let ordering =
                    |step| if let Move::Order(ordering) = step { Some(ordering) } else { None };
                let refuted =
                    refuted.into_iter().filter_map(|(step, why)| Some((ordering(step)?, why)));
                let unmended = Unmended {
                    trouble: flaw.trouble,
                    scope: flaw.scope,
                    refuted: refuted.collect(),
                };
                let denial = successors.first().map_or(Move::Proceed, |only| opposite(only.step));
                return Some(Fork {
                    successors,
                    refuted: vec![(denial, DeadEnd::Flaw(Box::new(unmended)))],
                });
            } else if fewest.as_ref().is_none_or(|best| successors.len() < best.len()) {
                fewest = Some(successors);
            }
        }
        let mut resolvers = fewest?.into_iter();
        let (best, next) = resolvers.next().zip(resolvers.next())?;
        // Without the best resolver a plan has another, and none is bound lower than the next.
        let denial = Successor { step: opposite(best.step), ..next };
        Some(Fork { successors: vec![best, denial], refuted: Vec::new() })
    }

    /// Probes each move, and sorts those that are left.
    fn fork(&mut self, steps: impl IntoIterator<Item = Move>) -> Fork {
        let mut fork = Fork::default();
        for step in steps {
            match self.probe(step, |candidate| candidate.successor(step)) {
                Ok(successor) => fork.successors.push(successor),
                Err(dead_end) => fork.refuted.push((step, dead_end)),
            }
        }
        self.sort(&mut fork.successors);
        fork
    }

    /// The curves say what each branch costs, and rule out what a probe would. So only those
    /// that tie for the lead are probed.
    fn priced(&mut self, choices: Vec<Move>) -> Fork {
        let mut fork = self.unprobed(choices);
        for successor in &mut fork.successors {
            let Move::Choose(branch) = successor.step else { continue };
            let (estimate, surcharge) =
                (self.aids.relaxation[branch], self.progress.outlook.after(branch));
            let cost = self.progress.cost + estimate.excess;
            (successor.bound, successor.guess) =
                ((cost + surcharge.least).ticks(), cost + surcharge.likely);
        }
        self.sort(&mut fork.successors);
        let (best, count) =
            (fork.successors.first().map(|it| self.merit(it)), fork.successors.len());
        let equals =
            (0..count).take_while(|&it| Some(self.merit(&fork.successors[it])) == best).count();
        for equal in fork.successors[..equals].iter_mut().filter(|_| equals > 1) {
            equal.tie =
                self.probe(equal.step, |it| it.successor(equal.step).tie).unwrap_or(i64::MAX);
        }
        fork.successors[..equals].sort_by_key(|it| it.tie);
        fork
    }

    fn sort(&self, successors: &mut [Successor]) {
        successors.sort_by_key(|it| (self.merit(it), it.tie));
    }

    /// The less the better.
    fn merit(&self, successor: &Successor) -> (bool, Cost, i64, bool) {
        let lacks =
            |set: &BTreeSet<_>| !matches!(successor.step, Move::Choose(id) if set.contains(&id));
        (
            lacks(&self.hinted),
            successor.guess,
            successor.bound,
            lacks(&self.task.problem.history.preferred),
        )
    }

    pub(crate) fn unprobed(&self, steps: impl IntoIterator<Item = Move>) -> Fork {
        Fork {
            successors: steps.into_iter().map(|it| self.successor(it)).collect(),
            refuted: Vec::new(),
        }
    }

    fn successor(&self, step: Move) -> Successor {
        let (cost, likely) = (self.progress.cost, self.progress.outlook.surcharge.likely);
        let (guess, tie) = match self.task.measure {
            Measure::Makespan => (likely, cost.ticks()),
            _ => (cost + likely, self.time.earliest(EpisodeId::ROOT.end()).ticks()),
        };
        Successor { step, bound: self.bound(), guess, tie }
    }
}

fn opposite(step: Move) -> Move {
    if let Move::Order(ordering) = step { Move::Order(ordering.opposite()) } else { step }
}
