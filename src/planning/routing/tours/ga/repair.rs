//! Makes a genome satisfy a formula, with no site to spare.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

use super::genome::Genome;
use crate::model::Formula;

/// In a choice between alternatives, the cost of each is blurred by a factor of up to this.
const BLUR: f64 = 4.0;

impl Genome<'_> {
    pub(super) fn repair(&mut self, stage: usize, rng: &mut Pcg64) {
        let ground = self.ground;
        let formula = &ground.errand.stages[stage - 1].formula;
        let blur = 1.0 + (BLUR - 1.0) * rng.random::<f64>().powi(2);
        self.satisfy(formula, blur, rng);
        // Kala's deletion.
        for position in self.gaps(stage).skip(1).rev() {
            let site = self.at(position);
            if ground.is_optional[site]
                && formula.holds(&|&it| it != site && self.position(it).is_some())
            {
                self.remove(position);
            }
        }
    }

    fn holds(&self, formula: &Formula) -> bool {
        formula.holds(&|&site| self.position(site).is_some())
    }

    fn satisfy(&mut self, formula: &Formula, blur: f64, rng: &mut Pcg64) {
        match formula {
            &Formula::Atom(site) if self.position(site).is_none() => {
                self.insert(site, self.best_gap(site).1)
            }
            Formula::All(parts) => {
                let mut unmet: Vec<_> = parts.iter().filter(|part| !self.holds(part)).collect();
                unmet.shuffle(rng);
                unmet.into_iter().for_each(|part| self.satisfy(part, blur, rng));
            }
            Formula::Any(parts) if !self.holds(formula) => {
                let priced = parts
                    .iter()
                    .map(|part| (self.price(part) * rng.random_range(1.0..=blur), part));
                if let Some((_, part)) = priced.min_by(|a, b| a.0.total_cmp(&b.0)) {
                    self.satisfy(part, blur, rng);
                }
            }
            _ => {}
        }
    }

    /// What it would cost to satisfy `formula`, if no site added made another cheaper.
    fn price(&self, formula: &Formula) -> f64 {
        match formula {
            &Formula::Atom(site) if self.position(site).is_some() => 0.0,
            &Formula::Atom(site) => self.best_gap(site).0,
            Formula::All(parts) => parts.iter().map(|part| self.price(part)).sum(),
            Formula::Any(parts) => {
                parts.iter().map(|part| self.price(part)).fold(f64::INFINITY, f64::min)
            }
        }
    }

    fn best_gap(&self, site: usize) -> (f64, usize) {
        let gaps = self.gaps(self.ground.stage[site]).map(|gap| (self.detour(site, gap), gap));
        gaps.fold((f64::INFINITY, 0), |best, gap| if gap.0 < best.0 { gap } else { best })
    }
}
