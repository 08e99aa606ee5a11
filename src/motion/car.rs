//! An RRT for a car that drives forwards: its branches are Dubins curves.

use std::f64::consts::{PI, TAU};

use dubins_paths::f64::{DubinsPath, PosRot};
use rand::RngExt;

use super::goal::Goal;
use super::smooth::ARC_STEP;
use super::space::{Space, bearing, direction, ring};
use super::tree::Tree;
use super::{NoPath, PathSource, Routing, Search};
use crate::world::{Point, Pose, Vehicle, turn};

const ITERATIONS: u32 = 20_000;
/// For so many it keeps near its guide. A sample from afar soon gives a way, but a long one.
const GUIDED: u32 = 2_000;
/// Rounds of trying to shorten a path by nudging one of its poses.
const NUDGES: u32 = 400;

/// A car in its surroundings.
pub(super) struct Car<'a> {
    space: &'a Space<'a>,
    /// The radius of its tightest turn.
    radius: f64,
}

impl<'a> Car<'a> {
    pub(super) fn new(space: &'a Space<'a>, vehicle: &Vehicle) -> Car<'a> {
        Car { space, radius: vehicle.turning_radius }
    }

    /// A curve from `from` to `goal`. It is sought near `guide`, a path that ignores steering and
    /// that `source` found. A curve that was found only by sampling everywhere is the RRT's own.
    pub(super) fn drive(
        &self,
        from: Pose,
        goal: &Goal,
        (guide, source): (&[Point], PathSource),
        search: &mut Search,
    ) -> Result<(Vec<Pose>, PathSource), NoPath> {
        let goals = self.goals(goal, guide);
        // A car that cannot reverse should stop where it can turn round, if there is such a place.
        let open: Vec<_> = goals.iter().copied().filter(|&goal| self.can_circle(goal)).collect();
        let (poses, has_roamed) = match self.grow(from, &open, guide, GUIDED, search) {
            Err(NoPath::NotFound) => self.grow(from, &goals, guide, ITERATIONS, search),
            found => found,
        }?;
        let curve = self.curve_through(&self.shorten(poses, search)).ok_or(NoPath::NotFound)?;
        Ok((curve, if has_roamed { PathSource::Rrt } else { source }))
    }

    /// The Dubins curves from each of `poses` to the next, if they are all free.
    pub(super) fn curve_through(&self, poses: &[Pose]) -> Option<Vec<Pose>> {
        let mut curve = vec![*poses.first()?];
        for pair in poses.windows(2) {
            curve.extend(self.free_curve(pair[0], pair[1])?.into_iter().skip(1));
        }
        Some(curve)
    }

    /// Poses at the stops nearest to where the guide ends.
    pub(super) fn goals(&self, goal: &Goal, guide: &[Point]) -> Vec<Pose> {
        let end = guide[guide.len() - 1];
        let mut stops = [&goal.stops[..], &[end]].concat();
        stops.retain(|&stop| self.space.connects(stop, stop));
        stops.sort_by(|a, b| (a - end).norm().total_cmp(&(b - end).norm()));
        let approach = bearing(guide[guide.len().saturating_sub(2)], end);
        let any_way = || (0..16).map(|k| approach + TAU * f64::from(k) / 16.0).collect();
        let yaws = goal.region.yaw.map_or_else(any_way, |yaw| vec![yaw]);
        stops
            .into_iter()
            .step_by(16)
            .flat_map(|position| yaws.iter().map(move |&yaw| Pose { position, yaw }))
            .collect()
    }

    /// Whether the car can drive a whole circle from `pose`, to one side or the other.
    pub(super) fn can_circle(&self, pose: Pose) -> bool {
        [PI / 2.0, -PI / 2.0].into_iter().any(|side| {
            let centre = pose.position + direction(pose.yaw + side) * self.radius;
            let circle: Vec<_> = ring(centre, self.radius, 32).collect();
            circle
                .iter()
                .zip(circle.iter().cycle().skip(1))
                .all(|(&a, &b)| self.space.connects(a, b))
        })
    }

    /// The poses of a branch to one of `goals`, and whether samples were drawn far from the guide.
    fn grow(
        &self,
        from: Pose,
        goals: &[Pose],
        guide: &[Point],
        iterations: u32,
        search: &mut Search,
    ) -> Result<(Vec<Pose>, bool), NoPath> {
        let (mut tree, mut may_roam) = (Tree::new(), false);
        let mut newest = Some((tree.add(from, from.position, None), from));
        for iteration in 0..if goals.is_empty() { 0 } else { iterations } {
            search.go_on()?;
            if let Some((node, pose)) = newest
                && let Some(goal) = self.shortest_free(goals.iter().map(|&goal| (goal, pose, goal)))
            {
                return Ok((tree.branch(node).into_iter().chain([goal]).collect(), may_roam));
            }
            may_roam = iteration >= GUIDED && search.routing != Routing::Roadmap;
            let target = self.sample(guide, may_roam, search);
            let near =
                || tree.near(target.position).take(8).map(|(node, pose)| (node, pose, target));
            let parent = self
                .space
                .admits(target.position, self.space.clearance)
                .then(|| self.shortest_free(near()))
                .flatten();
            newest = parent.map(|parent| (tree.add(target, target.position, Some(parent)), target));
        }
        Err(NoPath::NotFound)
    }

    /// Of the few shortest curves between the pairs of poses, the tag of the first that is free.
    pub(super) fn shortest_free<T>(
        &self,
        pairs: impl Iterator<Item = (T, Pose, Pose)>,
    ) -> Option<T> {
        let mut pairs: Vec<_> =
            pairs.map(|(tag, from, to)| (self.distance(from, to), tag, from, to)).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs
            .into_iter()
            .take(6)
            .find(|&(_, _, from, to)| self.free_curve(from, to).is_some())
            .map(|pair| pair.1)
    }

    /// A random pose near `guide`, or now and then anywhere if the search `may_roam`.
    pub(super) fn sample(&self, guide: &[Point], may_roam: bool, search: &mut Search) -> Pose {
        let rng = &mut search.rng;
        if may_roam && rng.random_bool(0.2) {
            return Pose { position: self.space.sample(rng), yaw: rng.random_range(-PI..PI) };
        }
        let index = rng.random_range(0..guide.len());
        let (a, b) = (guide[index.saturating_sub(1)], guide[index]);
        let on_guide = Pose { position: a.lerp(&b, rng.random()), yaw: bearing(a, b) };
        self.nudge(on_guide, 4.0, search)
    }

    /// A pose up to `reach` turning radii away, though mostly much nearer.
    fn nudge(&self, pose: Pose, reach: f64, search: &mut Search) -> Pose {
        let amount = reach * search.rng.random::<f64>().powi(2);
        let offset = direction(search.rng.random_range(-PI..PI)) * amount * self.radius;
        Pose {
            position: pose.position + offset,
            yaw: pose.yaw + amount * search.rng.random_range(-1.0..1.0),
        }
    }

    /// Leaves out and nudges the poses between the first and the last, where that shortens the way.
    pub(super) fn shorten(&self, mut poses: Vec<Pose>, search: &mut Search) -> Vec<Pose> {
        for round in 0..NUDGES as usize {
            if poses.len() < 3 {
                break;
            }
            let at = 1 + round % (poses.len() - 2);
            let [before, old, after] = [poses[at - 1], poses[at], poses[at + 1]];
            let new = self.nudge(old, 1.0, search);
            let via = |pose| self.distance(before, pose) + self.distance(pose, after);
            if self.free_curve(before, after).is_some() {
                poses.remove(at);
            } else if via(new) < via(old)
                && self.free_curve(before, new).and_then(|_| self.free_curve(new, after)).is_some()
            {
                poses[at] = new;
            }
        }
        poses
    }

    fn dubins(&self, from: Pose, to: Pose) -> Option<DubinsPath> {
        let [from, to] =
            [from, to].map(|pose| PosRot::from_floats(pose.position.x, pose.position.y, pose.yaw));
        DubinsPath::shortest_from(from, to, self.radius).ok()
    }

    /// The length of the shortest curve between two poses, whatever is in its way.
    pub(super) fn distance(&self, from: Pose, to: Pose) -> f64 {
        self.dubins(from, to).map_or(f64::INFINITY, |curve| curve.length())
    }

    /// The poses along the shortest curve, if it is free. A curve that starts inside the margin
    /// may get no nearer to a wall until it has left it.
    pub(super) fn free_curve(&self, from: Pose, to: Pose) -> Option<Vec<Pose>> {
        let dubins = self.dubins(from, to)?;
        let (mut curve, mut travelled) = (vec![from], 0.0);
        for (index, kind) in dubins.path_type.to_segment_types().into_iter().enumerate() {
            let length = dubins.segment_length(index);
            let pieces = match kind {
                _ if length < 1e-7 => 0.0,
                dubins_paths::SegmentType::S => 1.0,
                _ => (length / self.radius / ARC_STEP).ceil(),
            };
            curve.extend((1..=pieces as u32).map(|piece| {
                let pose = dubins.sample(travelled + length * f64::from(piece) / pieces);
                Pose { position: Point::new(pose.x(), pose.y()), yaw: pose.rot() }
            }));
            travelled += length;
        }
        let end = curve.last_mut()?;
        if (end.position - to.position).norm() > 1e-6 || turn(end.yaw, to.yaw).abs() > 1e-6 {
            return None;
        }
        *end = to;

        let mut room = self.space.room_at(from.position);
        for pair in curve.windows(2) {
            if !self.space.keeps(pair[0].position, pair[1].position, room) {
                return None;
            } else if room < self.space.clearance
                && self.space.connects(pair[1].position, pair[1].position)
            {
                room = self.space.clearance;
            }
        }
        (room >= self.space.clearance).then_some(curve)
    }
}
