//! The two trees of a vehicle that can turn on the spot.
//!
//! The two trees take turns. One is extended towards a random state, and the other then towards the
//! new node (RRT-Connect; Kuffner and LaValle, 2000). They meet in a state of rest, where the
//! vehicle can turn from the one branch onto the other. Braking mirrors accelerating, so the tree
//! that grows backwards in time uses the same equations as the other.

use std::f64::consts::PI;

use rand::RngExt;

use super::frontier::Frontier;
use super::steering::drive_to;
use super::{FROM_GOAL, FROM_START, Query};
use crate::motion::dynamics::State;
use crate::motion::space::direction;
use crate::motion::tree::Tree;
use crate::motion::{NoPath, Search};
use crate::world::{Point, Pose};

/// A moving vehicle that has found nowhere to stop in so many iterations is taken to have nowhere.
const ITERATIONS_TO_STOP: u32 = 600;
/// The share of the extensions that start from the [`Frontier`].
const FRONTIER_SHARE: f64 = 0.5;
/// The share of the targets that have a speed. The others are at rest, as a vehicle at rest needs
/// the least room to turn.
const MOVING_SHARE: f64 = 0.2;
/// The longest extension towards a random target, as a share of the diagonal of the world.
const REACH: f64 = 0.1;
/// How many samples one iteration may draw to find one within the bound on the length.
const SAMPLE_TRIES: usize = 20;

/// The tree that grows from the start, and the one that grows from the goal.
pub(super) struct Trees<'a> {
    query: Query<'a>,
    trees: [Tree<State>; 2],
    frontiers: [Frontier; 2],
    /// Only ways that are shorter than this many metres are sought.
    length_bound: f64,
    /// How many iterations have been run.
    pub(super) iteration: u32,
    /// Whether the tree from the start has a state of rest.
    can_stop: bool,
}

impl<'a> Trees<'a> {
    /// A vehicle that is at rest inside its margin first drives to `exit`.
    pub(super) fn new(query: Query<'a>, exit: Point, length_bound: f64) -> Trees<'a> {
        let (start, can_stop) = (query.start, query.start.speed == 0.0);
        let (trees, frontiers) = ([Tree::new(), Tree::new()], Default::default());
        let mut trees = Trees { query, trees, frontiers, length_bound, iteration: 0, can_stop };
        let mut lead = vec![start];
        lead.extend(if can_stop { drive_to(start, exit) } else { Vec::new() });
        let (root, mut parent) = (lead.pop().unwrap_or(start), None);
        for state in lead {
            parent = Some(trees.trees[FROM_START].add_unindexed(state, parent));
        }
        trees.add(FROM_START, root, parent);
        trees
    }

    /// Makes each of `stops` a root of the tree from the goal.
    pub(super) fn add_stops(&mut self, stops: &[Point]) {
        for &position in stops {
            self.add(FROM_GOAL, State::at_rest(Pose { position, yaw: 0.0 }), None);
        }
    }

    fn add(&mut self, side: usize, state: State, parent: Option<usize>) -> usize {
        let node = self.trees[side].add(state, state.position(), parent);
        self.frontiers[side].add(node);
        node
    }

    /// Goes on until the iteration `limit`, and returns the states from the start to the goal.
    pub(super) fn grow(&mut self, limit: u32, search: &mut Search) -> Result<Vec<State>, NoPath> {
        while self.iteration < limit && (self.can_stop || self.iteration < ITERATIONS_TO_STOP) {
            search.go_on()?;
            let start = self.query.start.position();
            let (nearest_stop, _) = self.trees[FROM_GOAL].nearest(start).ok_or(NoPath::NotFound)?;
            // The first target is the goal itself.
            let (side, newest) = match self.iteration {
                0 => (FROM_GOAL, Some(nearest_stop)),
                iteration => {
                    let side = iteration as usize % 2;
                    (side, self.explore(side, search))
                }
            };
            self.iteration += 1;
            if let Some(branch) = newest.and_then(|node| self.connect(side, node)) {
                return Ok(branch);
            }
        }
        Err(NoPath::NotFound)
    }

    /// Extends one tree towards a random state, and returns its newest node if it has gained any.
    fn explore(&mut self, side: usize, search: &mut Search) -> Option<usize> {
        let (Query { space, vehicle, .. }, rng) = (self.query, &mut search.rng);
        let (tree, reach) = (&self.trees[side], REACH * space.diagonal());
        let (node, target) = if rng.random_bool(FRONTIER_SHARE) {
            let node = self.frontiers[side].try_next()?;
            let distance = reach / rng.random_range(0.0..4.0_f64).exp2();
            (node, tree.state(node).position() + direction(rng.random_range(-PI..PI)) * distance)
        } else {
            let mut samples = std::iter::repeat_with(|| space.sample(rng)).take(SAMPLE_TRIES);
            let sample = samples.find(|&sample| self.is_within_bound(sample))?;
            let (node, from) = tree.nearest(sample)?;
            (node, from.position() + (sample - from.position()).cap_magnitude(reach))
        };
        let has_speed = vehicle.max_acceleration.is_finite() && rng.random_bool(MOVING_SHARE);
        let speed = if has_speed { vehicle.max_speed * rng.random::<f64>() } else { 0.0 };
        let states = self.query.extend(tree.state(node), target, speed);
        self.graft(side, node, &states)
    }

    /// Extends the other tree towards a `node` of this `side`. If it gets there, returns the states
    /// from the start to the goal.
    fn connect(&mut self, side: usize, node: usize) -> Option<Vec<State>> {
        let (other, target) = (1 - side, self.trees[side].state(node));
        if target.speed > 0.0 {
            return None;
        }
        let (nearest, from) = self.trees[other].nearest(target.position())?;
        let states = self.query.extend(from, target.position(), 0.0);
        let end = states.last().unwrap_or(&from);
        if end.speed > 0.0 || end.position() != target.position() {
            self.graft(other, nearest, &states);
            return None;
        }
        let mut halves = [self.trees[side].branch(node), self.trees[other].branch(nearest)];
        halves[1].extend(states);
        halves.rotate_left(side);
        let [from_start, from_goal] = halves;
        Some(from_start.into_iter().chain(from_goal.into_iter().rev()).collect())
    }

    /// Adds the `states` of an extension under `parent`, as far as the last that reaches new ground.
    /// Returns that one's node.
    fn graft(&mut self, side: usize, mut parent: usize, states: &[State]) -> Option<usize> {
        let (mut newest, mut added) = (None, 0);
        for (index, &state) in states.iter().enumerate() {
            // The tree grows on from the end of an extension, and from each stop on the way.
            let is_last = states
                .get(index + 1)
                .is_none_or(|next| state.speed == 0.0 && next.position() == state.position());
            if is_last
                && self.is_within_bound(state.position())
                && self.is_new_ground(side, state)
                && self.query.has_clearance(state)
            {
                for &passed in &states[added..index] {
                    parent = self.trees[side].add_unindexed(passed, Some(parent));
                }
                parent = self.add(side, state, Some(parent));
                (newest, added) = (Some(parent), index + 1);
                self.can_stop |= side == FROM_START && state.speed == 0.0;
            }
        }
        newest
    }

    /// Whether a way through `point` could be shorter than the bound.
    fn is_within_bound(&self, point: Point) -> bool {
        let Query { start, goal, .. } = self.query;
        (point - start.position()).norm() + goal.region.distance_from(point) < self.length_bound
    }

    /// A state adds little if a node that is as slow lies close by and in plain sight. What counts
    /// as close shrinks as the search goes on, so that no part of the world stays out of reach.
    fn is_new_ground(&self, side: usize, state: State) -> bool {
        let space = self.query.space;
        let spacing = space.diagonal() / (2.0 * f64::from(self.iteration + 100).sqrt());
        self.trees[side].nearest(state.position()).is_none_or(|(_, nearest)| {
            nearest.speed > state.speed
                || (nearest.position() - state.position()).norm() > spacing
                || !space.connects(nearest.position(), state.position())
        })
    }
}
