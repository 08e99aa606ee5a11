//! The parts of a plan, as its JSON has them. Windows count from the mission's start.

use serde::{Deserialize, Serialize};

use crate::source::Source;
use crate::temporal::{Bounds, Cost};
use crate::tpn::{Call, Decision, EpisodeId, Expectation, Network, StepId};

/// A command, and when it may start and end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Activity {
    pub(crate) id: String,
    /// Empty where the mission names none.
    pub(crate) agent: String,
    pub(crate) command: String,
    pub(crate) args: Vec<String>,
    pub(crate) cost: Cost,
    pub(crate) start: Bounds,
    pub(crate) end: Bounds,
    /// The innermost region that it is located in.
    #[serde(default)]
    pub(crate) region: Option<String>,
    #[serde(default)]
    pub(crate) line: usize,
    /// The library file that the line is in, unless it is the mission's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) file: Option<String>,
    #[serde(default)]
    pub(crate) episode: EpisodeId,
}

impl Activity {
    /// The command `id`, with the windows of its start and its end. `None` if `id` is no command.
    pub(crate) fn of(
        network: &Network,
        source: &Source,
        id: EpisodeId,
        [start, end]: [Bounds; 2],
    ) -> Option<Activity> {
        let (episode, command) = (&network[id], network[id].command()?);
        let stay = network.ancestry(id).find_map(|around| network[around].stay());
        Some(Activity {
            id: network.activity_id(id),
            agent: command.agent.clone(),
            command: command.name.clone(),
            args: command.args.clone(),
            cost: episode.cost,
            start,
            end,
            region: stay.map(|it| it.region.clone()),
            line: source.line_of(episode.span),
            file: source.appendix_of(episode.span).map(str::to_owned),
            episode: id,
        })
    }
}

/// An activity that a planner has added to the mission.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Added {
    #[serde(flatten)]
    pub(crate) call: Call,
    /// `None` if only an earlier plan had it.
    pub(crate) start: Option<Bounds>,
    /// True if it serves only the body of a `when`, but a bound keeps it from waiting for that.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) ahead_of_trigger: bool,
}

/// Something that a `when` waits for and only the world can bring about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Observation {
    pub(crate) condition: String,
    pub(crate) window: Bounds,
    pub(crate) line: usize,
    pub(crate) episode: EpisodeId,
}

/// The branch taken at a decision.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choice {
    pub(crate) kind: Decision,
    /// Counted from 0.
    pub(crate) branch: usize,
    /// Where the branch is written.
    pub(crate) line: usize,
    pub(crate) episode: EpisodeId,
    /// Whether it is the body of a `watching` that the plan's own effects will stop.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) cut_short: bool,
}

/// The episode that gives a variable its value, or `None` for the state that planning starts from.
pub(crate) type Supporter = Option<EpisodeId>;

/// Why one condition of an ask holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CausalLink {
    pub(crate) ask: EpisodeId,
    pub(crate) condition: String,
    /// For `x = v`, those that give the value, each taking over before the last ends. For
    /// `x != v`, the one that replaces v, if one has to.
    pub(crate) supporters: Vec<Supporter>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Stats {
    pub(crate) planning_seconds: f64,
    pub(crate) path_seconds: f64,
    pub(crate) map_seconds: f64,
    /// When goals were first closed, if activities were added for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) first_plan_seconds: Option<f64>,
    /// Partial plans that the search examined.
    pub(crate) candidates: u64,
}

/// What a plan expects of one round of a loop, or of another point at which the executive decides
/// how a thread goes on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LookaheadEntry {
    pub(crate) step: StepId,
    pub(crate) line: usize,
    pub(crate) expected: Expectation,
}
