//! Vehicles whose legs go to Nav2's `FollowPath`, where the build has `nav2_msgs`.
//!
//! A new goal pre-empts the one that Nav2 is on. But a cancel ends every goal that it has, the
//! pending one too, so no goal is sent while a cancel or another goal is unanswered.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use futures::future::LocalBoxFuture;
use futures::{FutureExt, TryFutureExt};
use r2r::{ActionClientGoalUntyped, ActionClientUntyped, GoalStatus, Node};
use serde_json::{Value, json};

use crate::executive::Input;
use crate::motion::Track;
use crate::ros::host::{Fallible, Host, topic};
use crate::ros::{geometry, parameters};
use crate::source::Diagnostic;
use crate::temporal::Time;
use crate::world::World;

/// How long Nav2 may take to answer a goal or a cancel.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long the last poses may come after its word that the goal is reached.
const SETTLING: Duration = Duration::from_secs(1);
/// Its controllers follow poses, not the lines between them. In metres, and at most so many.
const SPACING: f64 = 0.05;
const MAX_POSES: f64 = 20_000.0;

type Pending<T> = LocalBoxFuture<'static, r2r::Result<T>>;
type Ending = Pending<(GoalStatus, r2r::Result<Value>)>;
type Answer = Pending<(ActionClientGoalUntyped, Ending)>;

#[derive(Default)]
enum Phase {
    #[default]
    Idle,
    /// The server is being looked for.
    Seeking(Pending<()>),
    Sent(Answer),
    Following(ActionClientGoalUntyped, Ending),
    Cancelling(Ending),
    Settling,
}

struct Follower {
    vehicle: String,
    client: ActionClientUntyped,
    /// A leg, or a stop, that Nav2 has yet to be told of. What it says meanwhile is out of date.
    wanted: Option<Option<Track>>,
    phase: Phase,
    since: Instant,
    /// A goal that went unanswered. If it is accepted after all, it is cancelled.
    orphan: Option<Answer>,
}

pub(super) struct Nav2 {
    followers: BTreeMap<String, Follower>,
    /// The fields of a goal beside its path. Those that a distribution lacks are dropped.
    plugins: Value,
}

impl Nav2 {
    pub(super) fn new(host: &mut Host, world: &World) -> Fallible<Nav2> {
        let mut plugins = json!({});
        for field in ["controller_id", "goal_checker_id", "progress_checker_id"] {
            let id = host.parameters.text(
                &format!("nav2.{field}"),
                "For FollowPath. Empty: Nav2's only one.",
                "",
            )?;
            plugins[field] = id.unwrap_or_default().into();
        }
        let mut followers = BTreeMap::new();
        for name in
            host.parameters.texts("nav2_vehicles", "The vehicles that Nav2's FollowPath drives.")?
        {
            let vehicle = parameters::vehicle(world, name)?;
            let client = host.node.create_action_client_untyped(
                &topic(&vehicle, "follow_path"),
                "nav2_msgs/action/FollowPath",
            );
            let client = client.map_err(|error| {
                Diagnostic::error(format!("Nav2 cannot drive {vehicle}: {error}; the package must be built with nav2_msgs installed"))
            })?;
            let follower = Follower {
                vehicle: vehicle.clone(),
                client,
                wanted: None,
                phase: Phase::Idle,
                since: Instant::now(),
                orphan: None,
            };
            followers.insert(vehicle, follower);
        }
        Ok(Nav2 { followers, plugins })
    }

    pub(super) fn drive(&mut self, vehicle: &str, track: Option<&Track>) {
        if let Some(follower) = self.followers.get_mut(vehicle) {
            follower.wanted = Some(track.cloned());
        }
    }

    /// Sends what is due, and returns the news of vehicles that Nav2 has stopped driving.
    pub(super) fn poll(&mut self, host: &mut Host) -> Vec<Input> {
        let halts = self.followers.values_mut().filter_map(|follower| {
            let why = follower.advance(host, &self.plugins).err()?;
            follower.wanted.is_none().then(|| Input::Halted(follower.vehicle.clone(), why))
        });
        halts.collect()
    }
}

impl Follower {
    /// An error says why the last goal that was sent is over.
    fn advance(&mut self, host: &mut Host, plugins: &Value) -> Result<(), String> {
        if let Some(answer) = self.orphan.as_mut().and_then(FutureExt::now_or_never) {
            self.orphan = None;
            _ = answer.and_then(|(goal, _)| goal.cancel());
        }
        let (waited, was) = (self.since.elapsed(), std::mem::discriminant(&self.phase));
        let failed = |error| format!("Nav2 did not take its goal: {error}");
        self.phase = match (std::mem::take(&mut self.phase), &self.wanted) {
            (Phase::Sent(mut answer), _) => match (&mut answer).now_or_never() {
                Some(answer) => {
                    answer.map(|(goal, ending)| Phase::Following(goal, ending)).map_err(failed)?
                }
                None if waited < PATIENCE => Phase::Sent(answer),
                None => {
                    self.orphan = Some(answer);
                    return Err("Nav2 did not answer its goal".into());
                }
            },
            (Phase::Cancelling(mut ending), _) => match (&mut ending).now_or_never() {
                None if waited < PATIENCE => Phase::Cancelling(ending),
                _ => Phase::Idle,
            },
            (Phase::Following(goal, mut ending), None) => {
                match (&mut ending).now_or_never().transpose().map_err(failed)? {
                    None => Phase::Following(goal, ending),
                    Some((GoalStatus::Succeeded, _)) => Phase::Settling,
                    Some((status, result)) => {
                        return Err(failure(status, &result.unwrap_or_default()));
                    }
                }
            }
            (Phase::Following(goal, ending), Some(None)) => {
                _ = goal.cancel();
                Phase::Cancelling(ending)
            }
            (Phase::Following(..), Some(Some(_))) => self.send(host, plugins).map_err(failed)?,
            (Phase::Seeking(mut server), Some(Some(_))) => match (&mut server).now_or_never() {
                Some(_) => self.send(host, plugins).map_err(failed)?,
                None => {
                    if waited > SETTLING {
                        host.warn(format!(
                            "nothing serves `{}`",
                            topic(&self.vehicle, "follow_path")
                        ));
                    }
                    Phase::Seeking(server)
                }
            },
            (_, Some(Some(_))) => {
                Phase::Seeking(Node::is_available(&self.client).map_err(failed)?.boxed_local())
            }
            (Phase::Settling, None) if waited < SETTLING => Phase::Settling,
            (Phase::Settling, None) => {
                return Err("Nav2 has stopped short; `goal_tolerance` and `yaw_tolerance` must be no less than its own".into());
            }
            _ => {
                self.wanted = None;
                Phase::Idle
            }
        };
        if was != std::mem::discriminant(&self.phase) {
            self.since = Instant::now();
        }
        Ok(())
    }

    fn send(&mut self, host: &Host, plugins: &Value) -> r2r::Result<Phase> {
        let (mut goal, track) =
            (plugins.clone(), self.wanted.take().flatten().map(|it| dense(&it)));
        goal["path"] = json!(geometry::path(&host.header(), track.as_ref()));
        let answer = self.client.send_goal_request(goal)?;
        Ok(Phase::Sent(
            answer.map_ok(|(goal, ending, _)| (goal, ending.boxed_local())).boxed_local(),
        ))
    }
}

/// Jazzy's results have a code, and later ones a message too.
fn failure(status: GoalStatus, result: &Value) -> String {
    let what = if status == GoalStatus::Canceled { "had its goal cancelled" } else { "gave up" };
    let message =
        result["error_msg"].as_str().filter(|it| !it.is_empty()).map(|it| format!(": {it}"));
    let code =
        result["error_code"].as_i64().filter(|&it| it != 0).map(|it| format!(" (error {it})"));
    format!("Nav2 {what}{}{}", message.unwrap_or_default(), code.unwrap_or_default())
}

fn dense(track: &Track) -> Track {
    let spacing = SPACING.max(track.length() / MAX_POSES);
    let between = track.0.windows(2).flat_map(|pair| {
        let [(start, from), (end, to)] = [pair[0], pair[1]];
        let steps = ((to.position - from.position).norm() / spacing).ceil() as i64;
        (0..steps).map(move |step| start + Time::from_ticks((end - start).ticks() / steps * step))
    });
    Track(between.chain([track.duration()]).map(|time| (time, track.pose_at(time))).collect())
}
