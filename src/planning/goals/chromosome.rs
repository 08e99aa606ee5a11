//! Ismail's chromosome (4.4): parallel paths of episodes, each with at most one collapsed activity.
//!
//! A gene is a move. So it may also be one way of making an activity's choices, a choice of the
//! mission's, or the meeting of one of its asks (6.2.3). Episodes are tried in the order of their
//! places, whichever path they are on.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

use super::model::{Eagerness, MISSION, Model, Move};
use super::search::{Search, Solution};
use crate::planning::{Genetics, Technique};
use crate::temporal::Time;

#[derive(Clone, Copy)]
struct Episode {
    /// From 0 to 1.
    place: f64,
    gene: Option<Move>,
}

#[derive(Clone)]
pub(super) struct Chromosome {
    /// None is empty.
    paths: Vec<Vec<Episode>>,
}

/// The genes that there are.
pub(super) struct Pool<'a> {
    model: &'a Model<'a>,
    all: Vec<Move>,
    /// Those that serve the mission directly.
    principal: Vec<Move>,
    /// Whether repair puts back the activities that a changed chromosome needs.
    is_repaired: bool,
}

impl<'a> Pool<'a> {
    pub(super) fn new(search: &Search<'a, '_>) -> Self {
        let model = search.model;
        let snaps = model.processes[MISSION].snaps.iter().enumerate();
        let own = snaps
            .filter(|it| it.1.eagerness == Eagerness::Never)
            .map(|it| Move { process: MISSION, snap: it.0 });
        let all: Vec<_> = own.chain(model.entries.iter().copied()).collect();
        Pool {
            model,
            principal: all.iter().copied().filter(|&it| model.is_principal(it)).collect(),
            all,
            is_repaired: search.task.uses(Technique::Repair),
        }
    }

    fn any(&self, rng: &mut Pcg64) -> Option<Move> {
        if rng.random_bool(0.5) { &self.principal } else { &self.all }.choose(rng).copied()
    }

    /// Mostly one that does the same job: the same goal, or another branch of the same choice.
    fn other_than(&self, gene: Move, rng: &mut Pcg64) -> Option<Move> {
        let model = self.model;
        let scope = model.processes[gene.process].opened_by(gene.snap);
        let is_alike = |&&it: &&Move| match scope {
            Some(scope) => {
                it.process == MISSION
                    && model.processes[MISSION]
                        .opened_by(it.snap)
                        .is_some_and(|it| it.rivals == scope.rivals)
            }
            None => model.goals_of(it).any(|fact| model.goals_of(gene).any(|own| own == fact)),
        };
        let alike: Vec<_> =
            self.principal.iter().filter(|&&it| it != gene).filter(is_alike).collect();
        alike.choose(rng).map(|&&it| it).filter(|_| rng.random_bool(0.8)).or_else(|| self.any(rng))
    }
}

impl Chromosome {
    pub(super) fn random(pool: &Pool, genetics: &Genetics, rng: &mut Pcg64) -> Chromosome {
        let between = |least: usize, most: usize, rng: &mut Pcg64| {
            rng.random_range(least.min(most)..=least.max(most))
        };
        let count = between(genetics.min_paths, genetics.max_paths, rng);
        let path = |_| {
            let episodes = between(genetics.min_events, genetics.max_events, rng) - 1;
            let episode = |index| {
                let place = (index as f64 + rng.random::<f64>()) / episodes as f64;
                Episode { place, gene: pool.any(rng) }
            };
            (0..episodes).map(episode).collect()
        };
        Chromosome { paths: (0..count).map(path).collect() }
    }

    /// That of a solution. Activities that overlap are on different paths, and an empty episode
    /// follows each.
    pub(super) fn of(solution: &Solution, search: &mut Search) -> Chromosome {
        search.replay(solution);
        let (candidate, model) = (&search.candidate, search.model);
        let mut inserted = candidate.inserted.iter();
        let (mut paths, mut ends) =
            (vec![vec![Episode { place: 0.0, gene: None }]], vec![Time::ZERO]);
        let spacing = 1.0 / (solution.moves.len() + 1) as f64;
        for (index, &step) in solution.moves.iter().enumerate() {
            let Some(&(instance, snap)) = inserted.find(|it| it.0.step(it.1) == step) else {
                break;
            };
            let last = if model.is_entry(step) { model.processes[step.process].last } else { snap };
            let [start, end] = [snap, last].map(|it| candidate.earliest(instance.point(it)));
            let path = ends.iter().position(|&it| it <= start).unwrap_or(ends.len());
            paths.resize(paths.len().max(path + 1), Vec::new());
            ends.resize(paths.len(), end);
            ends[path] = end;
            let place = (index + 1) as f64 * spacing;
            paths[path].extend([
                Episode { place, gene: Some(step) },
                Episode { place: place + spacing / 2.0, gene: None },
            ]);
        }
        Chromosome { paths }
    }

    pub(super) fn genes(&self) -> Vec<Move> {
        let mut episodes: Vec<_> = self.paths.iter().flatten().collect();
        episodes.sort_by(|a, b| a.place.total_cmp(&b.place));
        episodes.into_iter().filter_map(|it| it.gene).collect()
    }

    /// TPN multiple points crossover (4.6.1): each path is cut, and the tails change places.
    /// A tail that finds no head starts at the start event.
    pub(super) fn exchange_tails(&mut self, other: &mut Chromosome, pool: &Pool, rng: &mut Pcg64) {
        // Cuts that are near each other keep most of each parent's order.
        let middle = rng.random::<f64>();
        let mut cut = |parent: &mut Chromosome| -> Vec<_> {
            let tail = |path: &mut Vec<Episode>| {
                let place = middle + rng.random_range(-0.1..0.1);
                path.split_off(path.partition_point(|it| it.place < place))
            };
            parent.paths.iter_mut().map(tail).collect()
        };
        let tails = [cut(other), cut(self)];
        for (child, tails) in [self, other].into_iter().zip(tails) {
            let mut heads: Vec<_> = (0..child.paths.len()).collect();
            for tail in tails {
                match heads.len() {
                    0 => child.paths.push(tail),
                    count => {
                        child.paths[heads.swap_remove(rng.random_range(0..count))].extend(tail)
                    }
                }
            }
            child.paths.retain(|path| !path.is_empty());
            child.paths.extend(
                child.paths.is_empty().then(|| vec![Episode { place: middle, gene: None }]),
            );
            child.thin(middle, 1.0, pool);
        }
    }

    /// TPN single activity swap crossover (4.6.2).
    pub(super) fn exchange_one(&mut self, other: &mut Chromosome, pool: &Pool, rng: &mut Pcg64) {
        let [own, its] = [&*self, &*other]
            .map(|it| it.pick(rng, |gene| gene.is_some_and(|it| pool.model.is_principal(it))));
        std::mem::swap(&mut self.paths[own.0][own.1].gene, &mut other.paths[its.0][its.1].gene);
        for (child, (path, index)) in [(self, own), (other, its)] {
            let place = child.paths[path][index].place;
            child.thin(place, place, pool);
        }
    }

    /// One of the four mutations (4.7): addition, deletion, internal swap, or change.
    pub(super) fn mutate(&mut self, pool: &Pool, rng: &mut Pcg64) {
        let is_choosy = rng.random_bool(0.8);
        let is_fit =
            |gene: Option<Move>| gene.is_some_and(|it| !is_choosy || pool.model.is_principal(it));
        let mut first = self.pick(rng, is_fit);
        let (mut second, gene) = (first, self.paths[first.0][first.1].gene);
        let gene = match rng.random_range(0..8) {
            0 => {
                first = self.pick(rng, |gene| gene.is_none());
                second = first;
                pool.any(rng)
            }
            1 => None,
            2 | 3 => gene.and_then(|it| pool.other_than(it, rng)),
            _ => {
                second = self.pick(rng, |gene| gene.is_none() || is_fit(gene));
                std::mem::replace(&mut self.paths[second.0][second.1].gene, gene)
            }
        };
        self.paths[first.0][first.1].gene = gene;
        let [a, b] = [first, second].map(|(path, index)| self.paths[path][index].place);
        match rng.random_range(0..4) {
            0 if !is_choosy => {}
            1 => self.thin(0.0, 1.0, pool),
            _ => self.thin(a.min(b), a.max(b), pool),
        }
    }

    /// A random episode whose gene `is_fit`, or any if there is none such.
    fn pick(&self, rng: &mut Pcg64, is_fit: impl Fn(Option<Move>) -> bool) -> (usize, usize) {
        let paths = self.paths.iter().enumerate();
        let all: Vec<_> =
            paths.flat_map(|(path, it)| (0..it.len()).map(move |index| (path, index))).collect();
        let fit: Vec<_> =
            all.iter().copied().filter(|it| is_fit(self.paths[it.0][it.1].gene)).collect();
        fit.choose(rng).or(all.choose(rng)).copied().unwrap_or_default()
    }

    /// Deletes the activities that only prepare others, between two places and on to the next
    /// that serves the mission on each side. They were for an order that no longer is, and repair
    /// adds those that the new one needs.
    fn thin(&mut self, from: f64, to: f64, &Pool { model, is_repaired, .. }: &Pool) {
        if !is_repaired {
            return;
        }
        let is_principal = |it: &Episode| it.gene.is_some_and(|gene| model.is_principal(gene));
        let places =
            || self.paths.iter().flatten().filter(|it| is_principal(it)).map(|it| it.place);
        let from = places().filter(|&it| it < from).fold(0.0, f64::max);
        let to = places().filter(|&it| it > to).fold(1.0, f64::min);
        for episode in self.paths.iter_mut().flatten().filter(|it| (from..=to).contains(&it.place))
        {
            episode.gene = episode.gene.filter(|&it| model.is_principal(it));
        }
    }
}
