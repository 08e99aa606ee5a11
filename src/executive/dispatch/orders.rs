//! Gets commands and their cancels to agents over a link that may lose and repeat messages.
//!
//! Only a message that has had no answer is repeated, always under its first id.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::executive::{CommandState, Context, Effect, Fact, Order};
use crate::source::did_you_mean;
use crate::temporal::Time;
use crate::tpn::{EpisodeId, Renumbering};

/// How many pulses a command may go without an answer before it is sent again.
const PULSES_TO_REPEAT: u32 = 5;
/// How many cancelled commands are remembered, in case one turns out to be running; and how many
/// names of commands that have been answered.
const REMEMBERED: usize = 1000;

struct Open {
    order: Order,
    episode: EpisodeId,
    /// The pulses until it is repeated; `None` once its agent has answered.
    pulses_left: Option<u32>,
    /// True after a crash, until it is first repeated. Its agent has had no time to answer by then.
    is_resumed: bool,
}

struct Revoked {
    order: Order,
    /// Until when, by the uptime, its agent is given to confirm.
    awaited_until: Option<Time>,
    is_confirmed: bool,
    /// Whether the cancel has been repeated since the last pulse.
    is_repeated: bool,
}

#[derive(Default)]
pub(crate) struct Orders {
    /// The commands of the current mission that have not reported their end, by id.
    open: BTreeMap<String, Open>,
    in_doubt: BTreeMap<String, Open>,
    revoked: VecDeque<Revoked>,
    /// The commands that have had an answer before, each as `agent.name`.
    answered: BTreeSet<String>,
    /// The id of the last status that was for no command.
    unknown_id: Option<String>,
}

impl Orders {
    /// Takes in the new numbers of the commands' episodes.
    pub(crate) fn renumber(&mut self, map: Renumbering) {
        for open in self.open.values_mut().chain(self.in_doubt.values_mut()) {
            open.episode = map.nearest(open.episode);
        }
    }

    /// When the first cancel that is awaited is given up on.
    pub(crate) fn next_due(&self) -> Option<Time> {
        self.revoked.iter().filter_map(|revoked| revoked.awaited_until).min()
    }

    /// The warning that `order` has had no answer, with the likeliest slip.
    fn unanswered(&self, Order { id, command, .. }: &Order, vehicles: &[&str]) -> String {
        let (name, activity_id) = (command.full_name(), id.split('@').next().unwrap_or_default());
        let wrong_id = self.unknown_id.as_ref().filter(|it| {
            it.trim() == activity_id || **it == command.name || it.trim().eq_ignore_ascii_case(id)
        });
        let by_id = wrong_id.map(|it| format!("a status came for `{it}`, but its id is `{id}`"));
        let by_name = || did_you_mean(&name, self.answered.iter().map(String::as_str));
        let by_agent = || {
            did_you_mean(&command.agent, vehicles.iter().copied())
                .filter(|_| !vehicles.contains(&command.agent.as_str()))
        };
        let is_new = !self.answered.contains(&name);
        let help = by_id.or_else(|| by_name().or_else(by_agent).filter(|_| is_new));
        let help = help.map(|it| format!("; {it}")).unwrap_or_default();
        format!("nobody has answered {command}, so it is sent again{help}")
    }
}

impl Context {
    pub(crate) fn start_order(&mut self, order: Order, episode: EpisodeId) {
        self.emit(Effect::Start(order.clone()));
        self.orders.open.insert(
            order.id.clone(),
            Open { order, episode, pulses_left: Some(PULSES_TO_REPEAT), is_resumed: false },
        );
    }

    /// Listens for a command that may have been sent before a crash. It is sent again only once
    /// there is a plan that still wants it.
    pub(crate) fn doubt_order(&mut self, order: Order, episode: EpisodeId) {
        self.orders.in_doubt.insert(
            order.id.clone(),
            Open { order, episode, pulses_left: Some(1), is_resumed: true },
        );
    }

    pub(crate) fn send_orders_in_doubt(&mut self) {
        for (id, open) in std::mem::take(&mut self.orders.in_doubt) {
            self.emit(Effect::Start(open.order.clone()));
            self.orders.open.insert(id, open);
        }
    }

    /// Stops listening to a command, and says whether it had yet to report its end.
    pub(crate) fn close_order(&mut self, id: &str) -> bool {
        self.orders.open.remove(id).or(self.orders.in_doubt.remove(id)).is_some()
    }

    pub(crate) fn cancel_order(&mut self, order: Order) {
        self.note(Fact::Cancelling(order.clone()));
        self.emit(Effect::Cancel(order.clone()));
        let revoked = &mut self.orders.revoked;
        while revoked.len() >= REMEMBERED && revoked[0].awaited_until.is_none() {
            revoked.pop_front();
        }
        let awaited_until = Some(self.uptime + self.settings.cancel_timeout);
        revoked.push_back(Revoked {
            order,
            awaited_until,
            is_confirmed: false,
            is_repeated: false,
        });
    }

    /// Takes in a status, and returns the episode of the command that it ends, if it ends one.
    /// A status that is late, repeated or about an unknown id ends none.
    pub(crate) fn hear(&mut self, id: &str, state: CommandState) -> Option<EpisodeId> {
        let is_running = state == CommandState::Running;
        self.orders.open.extend(self.orders.in_doubt.remove_entry(id));
        if let Some(open) = self.orders.open.get_mut(id) {
            if open.pulses_left.take().is_some() && self.orders.answered.len() < REMEMBERED {
                self.orders.answered.insert(open.order.command.full_name());
            }
            return if is_running { None } else { Some(self.orders.open.remove(id)?.episode) };
        }
        let Some(revoked) = self.orders.revoked.iter_mut().rfind(|revoked| revoked.order.id == id)
        else {
            self.orders.unknown_id = Some(id.to_owned());
            return None;
        };
        revoked.is_confirmed = !is_running;
        if is_running && !std::mem::replace(&mut revoked.is_repeated, true) {
            self.output.effects.push(Effect::Cancel(revoked.order.clone()));
        } else if !is_running && revoked.awaited_until.take().is_some() {
            self.note(Fact::Cancelled(id.to_owned()));
        }
        None
    }

    /// Gives up on the cancels that have been awaited for long enough.
    pub(crate) fn expire_cancels(&mut self) {
        if self.memory.cancelling.is_empty() {
            return;
        }
        let now = self.uptime;
        let expired = self.orders.revoked.iter_mut().filter_map(|revoked| {
            revoked.awaited_until.take_if(|until| *until <= now).map(|_| revoked.order.clone())
        });
        for order in Vec::from_iter(expired) {
            self.emit(Effect::Warn(format!("the cancel of {} was not confirmed", order.command)));
            self.note(Fact::Cancelled(order.id));
        }
    }

    /// Counts a pulse. Repeats each cancel that is awaited, and each command that has waited long enough.
    pub(crate) fn remind(&mut self) {
        self.orders.revoked.iter_mut().for_each(|revoked| revoked.is_repeated = false);
        self.orders
            .open
            .values_mut()
            .flat_map(|open| &mut open.pulses_left)
            .for_each(|left| *left -= 1);
        let vehicles = Vec::from_iter(self.world.vehicles.keys().map(String::as_str));
        let ignored = self
            .orders
            .open
            .values()
            .filter(|open| open.pulses_left == Some(0) && !open.is_resumed);
        let warnings =
            ignored.map(|open| Effect::Unanswered(self.orders.unanswered(&open.order, &vehicles)));
        self.output.effects.extend(warnings);
        self.repeat(|revoked| revoked.awaited_until.is_some(), |open| open.pulses_left == Some(0));
    }

    /// Tells a new listener all that has had no answer, and one who `is_back` all that is open.
    pub(crate) fn greet(&mut self, is_back: bool) {
        self.repeat(|revoked| !revoked.is_confirmed, |open| is_back || open.pulses_left.is_some());
    }

    fn repeat(&mut self, cancels: impl Fn(&Revoked) -> bool, starts: impl Fn(&Open) -> bool) {
        let (Orders { open, revoked, .. }, effects) = (&mut self.orders, &mut self.output.effects);
        let revoked = revoked.iter().filter(|revoked| cancels(revoked));
        effects.extend(revoked.map(|revoked| Effect::Cancel(revoked.order.clone())));
        for open in open.values_mut().filter(|open| starts(open)) {
            (open.pulses_left, open.is_resumed) = (Some(PULSES_TO_REPEAT), false);
            effects.push(Effect::Start(open.order.clone()));
        }
    }
}
