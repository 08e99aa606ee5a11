//! List scheduling: the mission is played forwards, and a step waits until its machines are free.
//!
//! Every step takes its least time. Upper bounds, asks and travel are left to the search.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};

use crate::plan::Problem;
use crate::planning::methods::{Aids, Relaxation, Turns};
use crate::planning::{Measure, Task};
use crate::temporal::{Cost, EventId, Time};
use crate::tpn::{EpisodeId, Kind};

/// When each event happens, and in what order. Those of the branches not taken are at zero.
#[derive(Clone, Default)]
pub(crate) struct Timetable {
    pub(crate) times: Vec<Time>,
    pub(crate) ranks: Vec<Time>,
    pub(crate) branches: BTreeSet<EpisodeId>,
}

/// Of two steps that wait, the lesser goes first: the last plan's order, then the sooner due.
type Priority = (usize, Time);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Happening {
    Ends(EpisodeId),
    /// The step before has ended.
    MayStart(Priority, EpisodeId),
    Freed(Priority, usize),
}

#[derive(Clone, Default)]
struct Machine {
    is_busy: bool,
    /// When it will have served all that is booked.
    booked_until: Time,
    waiting: BinaryHeap<Reverse<(Priority, EpisodeId)>>,
}

struct Player<'a> {
    task: Task<'a>,
    relaxation: &'a Relaxation,
    turns: &'a Turns,
    table: Timetable,
    agenda: BinaryHeap<Reverse<(Time, Happening)>>,
    now: Time,
    rank: Time,
    machines: Vec<Machine>,
    /// For each episode, how many of its threads are running, and when it should have started.
    running: Vec<u32>,
    due: Vec<Time>,
    last_place: HashMap<EpisodeId, usize>,
    /// The branches of the best way through the cost curves.
    advised: BTreeSet<EpisodeId>,
}

impl Timetable {
    /// `None` if the threads come to wait for each other.
    pub(super) fn new(task: Task, aids: Aids, turns: &Turns) -> Option<Timetable> {
        let Problem { network, warm_start, .. } = task.problem;
        let times = vec![Time::ZERO; network.event_count()];
        let advised = aids.curves.filter(|_| task.measure != Measure::Makespan);
        let mut player = Player {
            task,
            relaxation: aids.relaxation,
            turns,
            table: Timetable { ranks: times.clone(), times, branches: BTreeSet::new() },
            agenda: BinaryHeap::new(),
            now: Time::ZERO,
            rank: Time::ZERO,
            machines: vec![Machine::default(); turns.machines.len()],
            running: vec![0; network.episodes().len()],
            due: latest_starts(task.problem, aids.relaxation),
            last_place: warm_start.last_order.iter().copied().zip(0..).collect(),
            advised: advised
                .into_iter()
                .flat_map(|it| it.best_way(&warm_start.preferred).0)
                .collect(),
        };
        player.get_ready(EpisodeId::ROOT);
        while let Some(Reverse((time, happening))) = player.agenda.pop() {
            player.now = time;
            match happening {
                Happening::Ends(EpisodeId::ROOT) => {
                    player.note(EpisodeId::ROOT.end());
                    return Some(player.table);
                }
                Happening::Ends(id) => player.end(id),
                Happening::MayStart(priority, id) => player.try_to_start(priority, id),
                Happening::Freed(_, machine) => player.serve(machine),
            }
        }
        None
    }
}

impl Player<'_> {
    fn at(&mut self, time: Time, happening: Happening) {
        self.agenda.push(Reverse((time.max(self.now), happening)));
    }

    fn note(&mut self, event: EventId) {
        (self.table.times[event.index()], self.table.ranks[event.index()]) = (self.now, self.rank);
        self.rank += Time::TICK;
    }

    /// Takes the branches with which a step begins, and books its machines.
    fn get_ready(&mut self, id: EpisodeId) {
        let turns = self.opening_turns(id, true);
        let start = self.expected_start(&turns);
        for turn in turns.iter().map(|&turn| self.turns.all[turn]) {
            self.machines[turn.machine].booked_until = start + turn.duration;
        }
        let places = turns.iter().filter_map(|&turn| self.last_place.get(&self.turns.all[turn].id));
        let priority = (places.min().copied().unwrap_or(usize::MAX), self.due[id.index()]);
        let priority = if turns.is_empty() { Priority::default() } else { priority };
        self.at(self.task.problem.window(id.start()).lower, Happening::MayStart(priority, id));
    }

    fn expected_start(&self, turns: &[usize]) -> Time {
        let machines = turns.iter().map(|&turn| &self.machines[self.turns.all[turn].machine]);
        machines.map(|machine| machine.booked_until).fold(self.now, Time::max)
    }

    /// The turns that start when `id` does. With `commits`, the branches on the way are taken.
    fn opening_turns(&mut self, id: EpisodeId, commits: bool) -> Vec<usize> {
        let (mut turns, mut opening) = (Vec::new(), vec![id]);
        while let Some(id) = opening.pop() {
            let episode = &self.task.problem.network[id];
            turns.extend(episode.tell().and_then(|_| self.turns.find(id)));
            match episode.kind {
                Kind::Parallel => opening.extend(&episode.children),
                Kind::Decision(_) if commits => opening.extend(self.choose(id)),
                Kind::Decision(_) => opening.extend(self.taken(id)),
                _ => opening.extend(episode.children.first()),
            }
        }
        turns
    }

    fn taken(&self, decision: EpisodeId) -> Option<EpisodeId> {
        let mut branches = self.task.problem.network[decision].children.iter().copied();
        branches.find(|branch| self.table.branches.contains(branch))
    }

    /// The branch that the measure favours; of equals the last plan's, then the first to finish.
    fn choose(&mut self, decision: EpisodeId) -> Option<EpisodeId> {
        let (Problem { network, warm_start, .. }, relaxation) =
            (self.task.problem, self.relaxation);
        let possible =
            network[decision].children.iter().copied().filter(|&it| !relaxation.rules_out(it));
        let advised = network[decision].children.iter().find(|it| self.advised.contains(it));
        let branch = possible.min_by_key(|&branch| {
            let turns = self.opening_turns(branch, false);
            let finish = self.expected_start(&turns) + relaxation[branch].duration.lower;
            let is_kept = warm_start.preferred.contains(&branch);
            let cost = relaxation[branch].cost;
            let is_dear =
                self.task.measure != Measure::Makespan && relaxation[branch].excess > Cost::ZERO;
            let is_off_course = advised.map_or(is_dear, |&it| relaxation[it].cost != cost);
            (is_off_course, !is_kept, finish, cost)
        })?;
        self.table.branches.insert(branch);
        Some(branch)
    }

    fn try_to_start(&mut self, priority: Priority, id: EpisodeId) {
        let turns = self.opening_turns(id, false);
        let mut machines = turns.iter().map(|&turn| self.turns.all[turn].machine);
        match machines.find(|&machine| self.machines[machine].is_busy) {
            Some(busy) => self.machines[busy].waiting.push(Reverse((priority, id))),
            None => self.start(id),
        }
    }

    fn serve(&mut self, machine: usize) {
        while !self.machines[machine].is_busy
            && let Some(Reverse((priority, id))) = self.machines[machine].waiting.pop()
        {
            self.try_to_start(priority, id);
        }
    }

    fn start(&mut self, id: EpisodeId) {
        self.note(id.start());
        if let Some(turn) = self.turn(id) {
            self.machines[self.turns.all[turn].machine].is_busy = true;
        }
        let episode = &self.task.problem.network[id];
        let first = match episode.kind {
            _ if episode.children.is_empty() => return self.may_end(id),
            Kind::Parallel => episode.children.clone(),
            Kind::Decision(_) => Vec::from_iter(self.taken(id)),
            _ => vec![episode.children[0]],
        };
        self.running[id.index()] = first.len() as u32;
        first.into_iter().for_each(|child| self.start(child));
    }

    fn turn(&self, id: EpisodeId) -> Option<usize> {
        self.task.problem.network[id].tell().and_then(|_| self.turns.find(id))
    }

    /// All that is in it has ended.
    fn may_end(&mut self, id: EpisodeId) {
        let own = self.relaxation[id].duration.lower;
        let least = self.turn(id).map_or(own, |turn| self.turns.all[turn].duration);
        let time = self.table.times[id.start().index()] + least;
        self.at(time.max(self.task.problem.window(id.end()).lower), Happening::Ends(id));
    }

    fn end(&mut self, id: EpisodeId) {
        self.note(id.end());
        if let Some(machine) = self.turn(id).map(|turn| self.turns.all[turn].machine) {
            self.machines[machine].is_busy = false;
            if let Some(&Reverse((priority, _))) = self.machines[machine].waiting.peek() {
                self.at(self.now, Happening::Freed(priority, machine));
            }
        }
        let network = self.task.problem.network;
        let Some(parent) = network[id].parent else { return };
        let siblings = &network[parent].children;
        match siblings.get(siblings.partition_point(|&other| other <= id)) {
            Some(&next) if !matches!(network[parent].kind, Kind::Parallel | Kind::Decision(_)) => {
                self.get_ready(next)
            }
            _ => {
                self.running[parent.index()] -= 1;
                if self.running[parent.index()] == 0 {
                    self.may_end(parent);
                }
            }
        }
    }
}

/// For each episode, how late it could start with no contention. With no deadline, that is the
/// horizon less the work that must follow.
fn latest_starts(problem: Problem, relaxation: &Relaxation) -> Vec<Time> {
    let least = |id: EpisodeId| relaxation[id].duration.lower;
    let count = problem.network.episodes().len();
    let (mut soonest, mut latest) = (vec![Time::ZERO; count], vec![Time::HORIZON; count]);
    for (id, episode) in problem.network.episodes() {
        let mut start = soonest[id.index()];
        let mut end = latest[id.index()].min(start + problem.bounds(id).upper);
        latest[id.index()] = end - least(id);
        let is_series = !matches!(episode.kind, Kind::Parallel | Kind::Decision(_));
        for (&early, &late) in episode.children.iter().zip(episode.children.iter().rev()) {
            (soonest[early.index()], latest[late.index()]) = (start, end);
            if is_series {
                (start, end) = (start + least(early), end - least(late));
            }
        }
    }
    latest
}
