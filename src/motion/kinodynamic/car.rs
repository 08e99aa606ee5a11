//! The search for a car, which drives forwards and cannot turn on the spot.
//!
//! A car that starts too fast for its tightest turn first brakes and steers. From then on, an edge
//! of a tree is a Dubins curve: at most three controls, each of which turns fully left, turns fully
//! right or goes straight. Each random state is offered to both trees, and they have met when both
//! take the same one.
//!
//! Most states are drawn near a guide. That is the way that an RRT finds for a vehicle of the same
//! size which can turn on the spot. The car may be unable to follow it, so it is replaced now and then.

use rand::RngExt;

use super::frontier::Frontier;
use super::{FROM_GOAL, FROM_START, Query, pivoting, shortcut};
use crate::motion::car::Car;
use crate::motion::dynamics::{State, cornering_speed};
use crate::motion::leg::Leg;
use crate::motion::tree::Tree;
use crate::motion::{NoPath, Search};
use crate::world::{Model, Point, Pose, Vehicle, turn};

/// How many guides are tried, and for how many iterations each. Other vehicles often do bar the way,
/// so the search tries less hard among them.
const GUIDES: u32 = 10;
const GUIDES_IN_TRAFFIC: u32 = 3;
const ITERATIONS_PER_GUIDE: u32 = 2_000;
/// The share of the states that come of applying a random control to a node of the [`Frontier`].
const FRONTIER_SHARE: f64 = 0.5;
/// How many of the nodes that are nearest to a state may become its parent.
const NEIGHBOURS: usize = 8;
/// A car that starts too fast tries another way of braking once in so many iterations.
const BRAKING_PERIOD: u32 = 8;
/// How many times the poses of a branch are nudged into a shorter way.
const SHORTENINGS: u32 = 2;

/// A leg for a car. `time` makes a curve into a leg, unless the car starts too fast to keep to it.
pub(super) fn plan(
    query: Query,
    time: &dyn Fn(Vec<Pose>) -> Option<Leg>,
    search: &mut Search,
) -> Result<Leg, NoPath> {
    let car = &Car::new(query.space, query.vehicle);
    let mut guide = find_guide(query, search)?;
    let goals = car.goals(query.goal, &guide);
    // A car that cannot reverse should stop where it can turn round, if there is such a place.
    let (open, cramped): (Vec<_>, Vec<_>) = goals.iter().partition(|&&goal| car.can_circle(goal));
    let mut goals_by_round = [open, cramped].into_iter().filter(|goals| !goals.is_empty());

    let mut trees = Trees::new(query, car);
    for round in 0..if query.space.is_crowded { GUIDES_IN_TRAFFIC } else { GUIDES } {
        let sizes = trees.trees.each_ref().map(Tree::len);
        trees.add_goals(goals_by_round.next().unwrap_or_default());
        for iteration in 0..ITERATIONS_PER_GUIDE {
            search.go_on()?;
            let branch = match iteration {
                0 => trees.aim_for_goal(&guide),
                _ => trees.explore(&guide, (round, iteration), search),
            };
            if let Some(leg) = branch.and_then(|branch| trees.finish(&branch, time, search)) {
                return Ok(leg);
            }
        }
        // A tree that has not grown in a whole round is shut in.
        let is_shut_in = |side: usize| trees.trees[side].len() == sizes[side];
        if is_shut_in(FROM_START) || is_shut_in(FROM_GOAL) {
            break;
        }
        guide = find_guide(query, search)?;
    }
    Err(NoPath::NotFound)
}

/// A path to the goal for a vehicle of the car's size that stops at once and turns on the spot.
fn find_guide(query: Query, search: &mut Search) -> Result<Vec<Point>, NoPath> {
    let (model, max_acceleration) = (Model::Holonomic, f64::INFINITY);
    let vehicle = &Vehicle { model, max_acceleration, ..query.vehicle.clone() };
    let start = State::at_rest(query.start.pose);
    Ok(pivoting::find(Query { vehicle, start, ..query }, search)?.whole)
}

/// The tree that grows from the start, and the one that grows backwards in time from the goal.
struct Trees<'a> {
    query: Query<'a>,
    car: &'a Car<'a>,
    /// The car can hold its tightest turn in every state that the trees grow on from.
    cornering_speed: f64,
    trees: [Tree<State>; 2],
    frontiers: [Frontier; 2],
    /// The roots of the tree from the goal.
    goals: Vec<Pose>,
}

impl<'a> Trees<'a> {
    fn new(query: Query<'a>, car: &'a Car<'a>) -> Trees<'a> {
        let mut trees = Trees {
            query,
            car,
            cornering_speed: cornering_speed(query.vehicle),
            trees: [Tree::new(), Tree::new()],
            frontiers: Default::default(),
            goals: Vec::new(),
        };
        trees.add(FROM_START, query.start, None);
        trees
    }

    fn add_goals(&mut self, goals: Vec<Pose>) {
        for &goal in &goals {
            self.add(FROM_GOAL, State::at_rest(goal), None);
        }
        self.goals.extend(goals);
    }

    fn add(&mut self, side: usize, state: State, parent: Option<usize>) -> usize {
        if state.speed > self.cornering_speed {
            return self.trees[side].add_unindexed(state, parent);
        }
        let node = self.trees[side].add(state, state.position(), parent);
        self.frontiers[side].add(node);
        node
    }

    /// Brakes from the start and steers for `target`, until the car can hold its tightest turn.
    /// Returns the node in which it can, which is the root if it starts slowly enough.
    fn slow_down(&mut self, target: Point) -> Option<usize> {
        let is_slow = |state: State| state.speed <= self.cornering_speed;
        let states = self.query.brake(self.query.start, target, is_slow)?;
        Some(states.into_iter().fold(0, |parent, state| self.add(FROM_START, state, Some(parent))))
    }

    /// The first target is the goal itself. Returns the branch to it, if there is one.
    fn aim_for_goal(&mut self, guide: &[Point]) -> Option<Vec<State>> {
        let node = self.slow_down(*guide.get(1).or(guide.first())?)?;
        let goal = self.nearest_goal(self.trees[FROM_START].state(node))?;
        Some([self.trees[FROM_START].branch(node), vec![State::at_rest(goal)]].concat())
    }

    /// The goal with the shortest free curve from this state, of those at which the car can stop.
    fn nearest_goal(&self, from: State) -> Option<Pose> {
        let can_stop = |&&goal: &&Pose| {
            from.speed_after(self.query.vehicle, self.car.distance(from.pose, goal), 0.0) == 0.0
        };
        let goals = self.goals.iter().filter(can_stop);
        self.car.shortest_free(goals.map(|&goal| (goal, from.pose, goal)))
    }

    /// Offers a random state to both trees. If both take it, returns the branch through it.
    fn explore(
        &mut self,
        guide: &[Point],
        (round, iteration): (u32, u32),
        search: &mut Search,
    ) -> Option<Vec<State>> {
        let (space, side) = (self.query.space, iteration as usize % 2);
        let pose = match search.rng.random_bool(FRONTIER_SHARE) {
            true => self.apply_random_control(side, search)?,
            false => self.car.sample(guide, round > 0, search),
        };
        if iteration % BRAKING_PERIOD == 1 {
            self.slow_down(pose.position);
        }
        if !space.admits(pose.position, space.clearance) {
            return None;
        }
        let target = State { pose, speed: self.cornering_speed * search.rng.random::<f64>() };
        let ahead = self.edge(FROM_START, target);
        let behind = self.edge(FROM_GOAL, ahead.map_or(target, |(_, state)| state));
        for (side, edge) in [(FROM_START, ahead), (FROM_GOAL, behind)] {
            if let Some((parent, state)) = edge.filter(|it| self.is_new_ground(side, it.1, round)) {
                self.add(side, state, Some(parent));
            }
        }
        let ((before, arrives), (after, leaves)) = (ahead?, behind?);
        let onwards = self.trees[FROM_GOAL].branch(after).into_iter().rev();
        let branch = self.trees[FROM_START].branch(before).into_iter().chain([arrives]);
        (arrives.speed == leaves.speed).then(|| branch.chain(onwards).collect())
    }

    /// The pose to which a random curvature, held for a random distance, leads from the frontier.
    fn apply_random_control(&mut self, side: usize, search: &mut Search) -> Option<Pose> {
        let (radius, rng) = (self.query.vehicle.turning_radius, &mut search.rng);
        let from = self.trees[side].state(self.frontiers[side].try_next()?);
        // Tight places call for the tightest turns, so half of the controls are all but that.
        let curvature = rng.random_range(-2.0..2.0_f64).clamp(-0.999, 0.999) / radius;
        let length = radius * rng.random_range(0.1..2.0);
        Some(from.pose_after(if side == FROM_START { length } else { -length }, curvature))
    }

    /// The node of one tree that has the shortest free curve to the pose of `target`, and the state
    /// at the end of that curve, whose speed is as near to the target's as the car can get.
    fn edge(&self, side: usize, target: State) -> Option<(usize, State)> {
        let tree = &self.trees[side];
        let in_order_driven = |(node, state): (usize, State)| match side {
            FROM_START => (node, state.pose, target.pose),
            _ => (node, target.pose, state.pose),
        };
        let near = tree.near(target.position()).take(NEIGHBOURS);
        let parent = self.car.shortest_free(near.map(in_order_driven))?;
        let (_, from, to) = in_order_driven((parent, tree.state(parent)));
        let length = self.car.distance(from, to);
        let speed = tree.state(parent).speed_after(self.query.vehicle, length, target.speed);
        Some((parent, State { speed, ..target }))
    }

    /// A state adds little if a node has nearly the same pose. What counts as nearly the same
    /// shrinks from one round to the next.
    fn is_new_ground(&self, side: usize, state: State, round: u32) -> bool {
        let radians = 0.3 / f64::from(round + 1).sqrt();
        let metres = radians * self.query.vehicle.turning_radius;
        let near = self.trees[side].near(state.position()).map(|(_, near)| near.pose);
        let mut close = near.take_while(|near| (near.position - state.position()).norm() < metres);
        close.all(|near| turn(near.yaw, state.pose.yaw).abs() > radians)
    }

    /// Shortens a branch from where the car has slowed down, and times it.
    fn finish(
        &self,
        branch: &[State],
        time: &dyn Fn(Vec<Pose>) -> Option<Leg>,
        search: &mut Search,
    ) -> Option<Leg> {
        let slow = branch.iter().position(|state| state.speed <= self.cornering_speed)?;
        let poses: Vec<_> = branch.iter().map(|state| state.pose).collect();
        let (lead, rest) = poses.split_at(slow);
        let mut shortened = shortcut::skip_ahead(rest, |a, b| self.car.free_curve(a, b).is_some());
        for _ in 0..SHORTENINGS {
            shortened = self.car.shorten(shortened, search);
        }
        if let [.., before, end] = &mut shortened[..] {
            let nearest = self.nearest_goal(State::at_rest(*before));
            let length = |to: Pose| self.car.distance(*before, to);
            *end = nearest.filter(|&it| length(it) < length(*end)).unwrap_or(*end);
        }
        let time_through = |poses: &[Pose]| time([lead, &self.car.curve_through(poses)?].concat());
        // The shorter way may leave the car too little room to stop.
        time_through(&shortened).or_else(|| time_through(rest))
    }
}
