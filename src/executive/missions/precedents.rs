//! The activities that served recent missions, for when the same one is sent again (Ismail 4.2).

use std::collections::VecDeque;
use std::sync::Arc;

use crate::lang::Mission;
use crate::plan::Plan;
use crate::tpn::Call;

const KEPT: usize = 16;

/// The latest first.
#[derive(Default)]
pub(crate) struct Precedents(VecDeque<(Arc<Mission>, Vec<Call>)>);

fn is_same(a: &Mission, b: &Mission) -> bool {
    (a.source.text(), &a.name) == (b.source.text(), &b.name)
}

impl Precedents {
    pub(crate) fn note(&mut self, mission: &Arc<Mission>, plan: &Plan) {
        let calls: Vec<_> = plan.calls().into_iter().map(|(_, call)| call.clone()).collect();
        if !calls.is_empty() {
            self.0.retain(|(other, _)| !is_same(other, mission));
            self.0.push_front((mission.clone(), calls));
            self.0.truncate(KEPT);
        }
    }

    pub(crate) fn of(&self, mission: &Mission) -> Vec<Call> {
        let known = self.0.iter().find(|(other, _)| is_same(other, mission));
        known.map(|(_, calls)| calls.clone()).unwrap_or_default()
    }
}
