//! `visit`, laid out as [`Tour`] describes.

use std::collections::{BTreeMap, BTreeSet};

use super::{Compiled, Compiler, Frame};
use crate::model::{Atom, AtomKind, Formula, Mention, Step};
use crate::source::{Fault, Span};
use crate::temporal::EventId;
use crate::tpn::{Decision, Draft, Exclusion, Kind, Literal, Stay, Tour};

/// Planning takes memory with the square of this.
const MAX_REGIONS: usize = 2_000;

impl<'p> Compiler<'p, '_> {
    pub(super) fn visit(
        &mut self,
        vehicle: &Atom,
        written: &Formula<Mention>,
        at_each: Option<&'p Step>,
        span: Span,
        frame: Frame,
    ) -> Compiled {
        let vehicle = frame.resolve(vehicle);
        let mut mentions = BTreeMap::new();
        let named = written.replace(&mut |Mention { region, is_negated }| {
            let region = frame.resolve(region);
            let literal =
                if *is_negated { Literal::Excluded } else { Literal::Site }(region.text.clone());
            mentions.entry(literal.clone()).or_insert_with(|| region.clone());
            self.steps += 1;
            Formula::Atom(literal)
        });
        self.check_places(&vehicle.text, vehicle.span, mentions.values())?;
        if mentions.len() > MAX_REGIONS {
            let fault = Fault::new(span, format!("a `visit` names at most {MAX_REGIONS} regions"));
            return Err(fault.help("split it into several, one after another"));
        }
        let literals: Vec<_> = mentions.keys().cloned().collect();
        let formula =
            named.replace(&mut |it| Formula::Atom(literals.partition_point(|other| other < it)));
        let necessary: BTreeSet<_> = formula.necessary();

        let mut threads = Vec::new();
        for (index, (literal, mention)) in mentions.into_iter().enumerate() {
            let (vehicle, span) = (vehicle.text.clone(), mention.span);
            let taken = match literal {
                Literal::Excluded(region) => {
                    Draft::new(Kind::Exclusion(Exclusion { vehicle, region }), span, Vec::new())
                }
                Literal::Site(region) => {
                    let block = self.at_site(at_each, mention, frame)?;
                    let stay = Kind::Stay(Stay {
                        vehicle,
                        region,
                        released_by: EventId::ORIGIN,
                        is_site: true,
                    });
                    Draft::new(
                        Kind::Sequence,
                        span,
                        vec![Draft::new(stay, span, vec![block]), Draft::wait(span)],
                    )
                }
            };
            threads.push(match necessary.contains(&index) {
                true => taken,
                false => Draft::new(
                    Kind::Decision(Decision::Choose),
                    span,
                    vec![Draft::wait(span), taken],
                ),
            });
        }
        let tour = Tour { vehicle: vehicle.text.clone(), formula, literals };
        Ok(Draft::new(
            Kind::Tour(Box::new(tour)),
            span,
            vec![Draft::new(Kind::Parallel, span, threads)],
        ))
    }

    /// The block, with `site` for one more parameter.
    fn at_site(&mut self, block: Option<&'p Step>, site: Atom, frame: Frame) -> Compiled {
        let Some(block) = block else { return Ok(Draft::wait(site.span)) };
        let name = Atom { text: "site".into(), kind: AtomKind::Name, span: site.span };
        let parameters = &[&[name], frame.parameters].concat();
        let arguments = &[&[site], frame.arguments].concat();
        let scope = self.labels.open_scope(Some(frame.scope));
        self.step(block, Frame { parameters, arguments, scope, ..frame })
    }
}
