//! A bound on cost that adds up: each fact that every completion must yet be given costs its
//! share of the cheapest activity that gives it (Karpas and Domshlak, 2009).

use super::relaxed_graph::pending;
use crate::planning::goals::candidate::Candidate;
use crate::planning::goals::model::Model;
use crate::temporal::Cost;

pub(super) struct Landmarks {
    /// For each fact, those that every activity which gives it needs and does not give itself.
    implied: Vec<Vec<usize>>,
    /// For each fact, the least of an activity's cost over the number of facts that it gives.
    shares: Vec<Cost>,
}

impl Landmarks {
    pub(super) fn new(model: &Model) -> Landmarks {
        let count = model.facts.conditions.len();
        let mut implied = vec![None::<Vec<usize>>; count];
        for process in &model.processes[1..] {
            let mut needs: Vec<_> =
                process.snaps.iter().flat_map(|it| &it.needs).copied().collect();
            needs.retain(|&need| process.gives().all(|it| it != need));
            for fact in process.gives() {
                implied[fact].get_or_insert_with(|| needs.clone()).retain(|it| needs.contains(it));
            }
        }
        let implied: Vec<_> = implied.into_iter().map(Option::unwrap_or_default).collect();

        let mut may_be_one = model.facts.is_goal.clone();
        implied.iter().flatten().for_each(|&fact| may_be_one[fact] = true);
        let mut shares = vec![Cost::INFINITY; count];
        for process in &model.processes[1..] {
            let gives: Vec<_> = process.gives().filter(|&it| may_be_one[it]).collect();
            for &fact in &gives {
                let share = Cost::from_ticks(process.scopes[0].cost.ticks() / gives.len() as i64);
                shares[fact] = shares[fact].min(share);
            }
        }
        shares.iter_mut().filter(|it| !it.is_finite()).for_each(|it| *it = Cost::ZERO);
        Landmarks { implied, shares }
    }

    /// What the activities that have yet to be added cost at least.
    pub(super) fn cost(&self, model: &Model, candidate: &Candidate) -> Cost {
        let mut is_paid: Vec<_> =
            model.facts.conditions.iter().map(|&it| candidate.holds(it)).collect();
        let mut open: Vec<usize> = Vec::new();
        for &instance in &candidate.front.running {
            for (index, snap) in pending(model, candidate, instance) {
                snap.gives.iter().for_each(|&fact| is_paid[fact] = true);
                open.extend(snap.needs.iter().filter(|_| candidate.is_certain(instance, index)));
            }
        }
        let mut cost = Cost::ZERO;
        while let Some(fact) = open.pop() {
            if !std::mem::replace(&mut is_paid[fact], true) {
                cost += self.shares[fact];
                open.extend(&self.implied[fact]);
            }
        }
        cost
    }
}
