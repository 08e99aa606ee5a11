//! A plan in the format of the planning competitions.
//!
//! Here one step may use what another gives at the same instant. In PDDL, two happenings that
//! interfere must be apart, so each is put as early as that allows.

use std::collections::HashMap;
use std::fmt::Write;

use crate::lang::Mission;
use crate::model::Variable;
use crate::plan::Plan;
use crate::planning::network_of;
use crate::source::Diagnostic;
use crate::temporal::{Bounds, EventId, Stn, Time};
use crate::tpn::{EpisodeId, Network};
use crate::world::World;

/// In seconds: what is tried first, and what will do.
const SEPARATION: f64 = 0.01;
const LEAST_SEPARATION: f64 = 0.001;

/// What happens to a variable at a happening.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Write,
    /// An end of an `over all`, which may touch what changes it.
    Touch,
}

/// The last happening that wrote a variable, and those that have looked at it since.
type Users = (Option<EventId>, Vec<(EventId, Access)>);

/// The plan for a PDDL problem, as `time: (action arguments) [duration]` lines.
///
/// It is an error if there is no plan, or it leaves no room to separate its happenings.
pub fn pddl_plan(mission: &Mission, world: &World, plan: &Plan) -> Result<String, Diagnostic> {
    let network = &network_of(mission, world, plan)?;
    if !plan.status.has_plan() || !mission.is_pddl() {
        return Err(Diagnostic::error(
            "only a plan for a PDDL problem can be written as one".into(),
        ));
    }
    let tries = [(SEPARATION, SEPARATION), (SEPARATION, 0.0), (LEAST_SEPARATION, 0.0)];
    let times = tries.into_iter().find_map(|(apart, touching)| {
        schedule(network, plan, Time::new(apart), Time::new(touching))
    });
    let times = times.ok_or_else(|| {
        Diagnostic::error(format!("the plan leaves no room for the {LEAST_SEPARATION} s that PDDL needs between happenings that interfere, an action's own two ends included"))
    })?;

    let mut activities: Vec<_> = plan.activities.iter().collect();
    activities.sort_by_key(|it| times.earliest(it.episode.start()));
    let mut text = String::new();
    for activity in activities {
        let [start, end] =
            [activity.episode.start(), activity.episode.end()].map(|it| times.earliest(it));
        let words = [&activity.command].into_iter().chain(&activity.args).map(String::as_str);
        let duration =
            if end > start { format!(" [{}]", decimals(end - start)) } else { String::new() };
        _ = writeln!(text, "{}: ({}){duration}", decimals(start), Vec::from_iter(words).join(" "));
    }
    Ok(text)
}

fn decimals(time: Time) -> String {
    let digits = if time.ticks() % 1000 == 0 { 3 } else { 6 };
    format!("{:.digits$}", time.to_f64())
}

/// The earliest times of the commands' events, with the plan's order at each variable.
fn schedule(network: &Network, plan: &Plan, apart: Time, touching: Time) -> Option<Stn<()>> {
    let mut times = Stn::new(network.event_count());
    let mut commands = HashMap::new();
    for id in plan.activities.iter().map(|it| it.episode) {
        let is_durative = network.get(id)?.bounds_written > 0;
        let bounds = if is_durative {
            network[id].bounds.intersect(Bounds::at_least(apart))
        } else {
            Bounds::INSTANT
        };
        times.constrain(EventId::ORIGIN, id.start(), Bounds::ANY, ()).ok()?;
        times.constrain(id.start(), id.end(), bounds, ()).ok()?;
        commands.insert(network.thread_of(id), id);
    }

    let mut users = HashMap::<Variable, Users>::new();
    let mut literals = HashMap::new();
    for (instant, &event) in
        plan.network.instants.iter().flat_map(|it| it.events.iter().map(move |event| (it, event)))
    {
        let id = EpisodeId::of(event);
        let own = if network.get(id)?.tell().is_some() { Access::Write } else { Access::Read };
        let (happening, access) = match commands.get(&network.thread_of(id)) {
            Some(command) if network.precedes(id.end(), command.start()) => (command.start(), own),
            Some(command) if network.precedes(command.end(), id.start()) => (command.end(), own),
            // An instant action tests its precondition at its end too.
            Some(&command) if network[command].bounds_written == 0 => continue,
            Some(command) => {
                (if event == id.start() { command.start() } else { command.end() }, Access::Touch)
            }
            None if own == Access::Write => {
                // A timed literal.
                let happening = *literals.entry(instant.window.lower).or_insert(event);
                times
                    .constrain(
                        EventId::ORIGIN,
                        happening,
                        Bounds::exactly(instant.window.lower),
                        (),
                    )
                    .ok()?;
                (happening, own)
            }
            None => continue,
        };
        for variable in network[id].variables() {
            let (writer, readers) = users.entry(variable).or_default();
            let mut before = Vec::from_iter(writer.map(|it| (it, access)));
            match access {
                Access::Write => {
                    before.append(readers);
                    *writer = Some(happening);
                }
                _ => readers.push((happening, access)),
            }
            for (earlier, how) in before.into_iter().filter(|it| it.0 != happening) {
                let is_own = EpisodeId::of(earlier) == EpisodeId::of(happening);
                let gap = if is_own {
                    Time::ZERO
                } else if how == Access::Touch {
                    touching
                } else {
                    apart
                };
                times.constrain(earlier, happening, Bounds::at_least(gap), ()).ok()?;
            }
        }
    }
    Some(times)
}
