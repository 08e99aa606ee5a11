//! Threads that cannot end together and branches that do not fit, by the written bounds alone.

use std::collections::BTreeMap;

use crate::source::{Fault, Source};
use crate::temporal::{Bounds, Time};
use crate::tpn::{Episode, EpisodeId, Kind, Network};

/// What no duration lies in.
const NEVER: Bounds = Bounds { lower: Time::TICK, upper: Time::ZERO };

pub(super) fn lints(network: &Network, source: &Source) -> Vec<Fault> {
    let mut spans = vec![Bounds::ANY; network.episodes().len()];
    let mut lints = Vec::new();
    for (id, episode) in network.episodes().rev() {
        let (content, of) = (content(episode, &spans), |id: &&EpisodeId| spans[id.index()]);
        let threads = || episode.children.iter().filter(|it| !of(it).is_empty());
        if let (Kind::Parallel, Some(quick), Some(slow)) = (
            &episode.kind,
            threads().min_by_key(|it| of(it).upper),
            threads().max_by_key(|it| of(it).lower),
        ) && of(&quick).upper < of(&slow).lower
        {
            let (most, least, line) =
                (of(&quick).upper, of(&slow).lower, source.cite(network[*slow].span));
            let message = format!(
                "these threads cannot end together: this one takes at most {most} s, and that on line {line} at least {least} s"
            );
            lints.push(
                Fault::new(network[*quick].span, message)
                    .help("in `all { A, B }`, each ends in its own time"),
            );
        }
        spans[id.index()] = content.intersect(episode.bounds);
    }

    // A step that is compiled several times may fit in one place and not in another.
    let (mut rooms, mut branches) = (vec![Bounds::ANY; spans.len()], BTreeMap::new());
    for (id, episode) in network.episodes() {
        let room = rooms[id.index()].intersect(episode.bounds);
        if room.intersect(spans[id.index()]).is_empty() && !episode.is_decision() {
            episode.children.iter().for_each(|it| rooms[it.index()] = NEVER);
            continue;
        }
        let whole = content(episode, &spans);
        for child in &episode.children {
            let own = spans[child.index()];
            rooms[child.index()] = match episode.kind {
                _ if room.is_empty() => NEVER,
                Kind::Loop { .. } | Kind::Monitor(_) => Bounds::ANY,
                Kind::Decision(_) => room,
                Kind::Parallel => room.intersect(whole),
                _ => Bounds { lower: Time::ZERO, upper: room.upper - (whole.lower - own.lower) },
            };
            if episode.is_decision() && !room.is_empty() && network[*child].span != episode.span {
                let why = branches.entry(network[*child].span).or_insert_with(|| misfit(own, room));
                why.take_if(|_| !own.intersect(room).is_empty());
            }
        }
    }
    let never = |(span, why): (_, Option<String>)| {
        Some(Fault::new(span, format!("this branch can never be taken: {}", why?)))
    };
    lints.extend(branches.into_iter().filter_map(never));
    lints
}

/// Holds every duration that the children of an episode can have between them.
fn content(episode: &Episode, spans: &[Bounds]) -> Bounds {
    let children = episode.children.iter().map(|it| spans[it.index()]);
    match episode.kind {
        // How often their parts run is not known.
        Kind::Loop { .. } | Kind::Monitor(_) => Bounds::ANY,
        Kind::Decision(_) => {
            children.filter(|it| !it.is_empty()).reduce(Bounds::hull).unwrap_or(NEVER)
        }
        _ if children.clone().any(Bounds::is_empty) => NEVER,
        Kind::Parallel => children.fold(Bounds::ANY, Bounds::intersect),
        _ => children.reduce(Bounds::then).unwrap_or(Bounds::ANY),
    }
}

fn misfit(own: Bounds, room: Bounds) -> Option<String> {
    match own {
        _ if own.is_empty() => Some("its own bounds leave it no time".into()),
        Bounds { lower, .. } if lower > room.upper => Some(format!(
            "it takes at least {lower} s, and at most {} s are left for it",
            room.upper
        )),
        Bounds { upper, .. } => (upper < room.lower)
            .then(|| format!("it takes at most {upper} s, and must fill {} s", room.lower)),
    }
}
