//! Missions that run for a long time: what the executive keeps of them, and what it publishes.

use std::fs;

use super::bench::Bench;
use crate::executive::CommandState::{Cancelled, Failed, Succeeded};
use crate::executive::{CommandState, Input, Journal, journal};

const PATROL: &str = "
    try {
      do {
        do loop { retry 3 photo() about 2; note() [1, 1] }
        interrupted by alarm = on then { look() about 1; set alarm = off }
      } watching shift = over
    } finally { dock() about 5; sleep() about 1 }";

impl Bench {
    /// A second later, the command that was sent last ends. Returns the id of the next, unmarked.
    fn end_last(&mut self, state: CommandState) -> String {
        let (id, now) = (self.orders.last().unwrap().id.clone(), self.clock.unwrap().now.to_f64());
        self.at(now - 99.0).give(Input::Status { id, state, detail: String::new() }).settle();
        self.last_id()
    }

    fn last_id(&self) -> String {
        self.orders.last().unwrap().id.split('@').next().unwrap().to_owned()
    }
}

#[test]
fn memory_and_the_journal_do_not_grow_with_the_rounds() {
    let rounds = std::env::var("ENDLESS_ROUNDS").map_or(3_000, |it| it.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    let (mut file, _) = Journal::open(&path).unwrap();
    let mut bench = Bench::running(PATROL);
    let (mut kept, mut on_disk) = (Vec::new(), Vec::new());
    for round in 0..rounds {
        if round % 3 == 0 {
            assert!(bench.end_last(Failed).starts_with("photo"));
        }
        if round % 10 == 5 {
            bench.observe(&[("alarm", "on")]).settle();
            assert!(bench.end_last(Cancelled).starts_with("look"));
            assert!(bench.end_last(Succeeded).ends_with("+1"));
        }
        assert!(bench.end_last(Succeeded).starts_with("note"));
        assert!(bench.end_last(Succeeded).ends_with(&format!(".{}.1", round + 2)));

        let memory = bench.executive.memory();
        for line in std::mem::take(&mut bench.journal).lines().filter(|it| it.starts_with('[')) {
            file.record(&serde_json::from_str::<Vec<_>>(line).unwrap(), memory, false).unwrap();
        }
        bench.orders.drain(..bench.orders.len() - 1);
        kept.push(journal::whole(memory).unwrap().len());
        on_disk.push(fs::metadata(&path).unwrap().len());
    }
    // Only the digits of the times and of the round numbers grow.
    let (early, ever) = (kept[..100].iter().max().unwrap(), kept.iter().max().unwrap());
    assert!(*ever < early + 200, "{early} bytes at first, and {ever} later");
    assert!(on_disk.windows(2).any(|pair| pair[1] < pair[0]), "it was never written afresh");
    assert!(on_disk.iter().all(|&bytes| bytes < 1_100_000));
}

/// The stored journal ends in the second alarm of round 2, whose first photograph has failed.
#[test]
fn a_stored_journal_of_format_2_is_resumed_with_the_same_ids() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/test/fixtures/format2/patrol.journal");
    let mut bench = Bench::new();
    bench.journal = fs::read_to_string(path).unwrap();
    bench.at(7.0).restart().settle();
    assert_eq!(bench.last_id(), "look#23.2");
    assert_eq!(bench.end_last(Succeeded), "photo#17.2.2+2");
    assert!(bench.end_last(Failed).ends_with(".2.3"));
    assert!(bench.end_last(Failed).starts_with("dock"));
}

#[test]
fn a_cancel_runs_the_cleanup_even_across_a_crash_and_a_second_gives_it_up() {
    let mut bench = Bench::running(PATROL);
    bench.cancel("").settle();
    let dock = bench.end_last(Cancelled);
    assert!(dock.starts_with("dock"));
    assert!(bench.restart().settle().contains(&"start dock".to_owned()));
    assert_eq!(bench.last_id(), dock);
    assert!(bench.end_last(Succeeded).starts_with("sleep"));
    let heard = bench.cancel("").settle();
    assert!(
        heard.contains(&"cancel sleep".into()) && heard.contains(&"a Cancelled".into()),
        "{heard:?}"
    );
}

#[test]
fn the_first_cancel_of_a_failed_mission_lets_its_cleanup_go_on() {
    let mut bench = Bench::running("try work() finally tidy()");
    assert!(bench.end_last(Failed).starts_with("tidy"));
    assert!(!bench.cancel("").settle().contains(&"cancel tidy".into()));
    assert!(bench.cancel("").settle().contains(&"cancel tidy".into()));
}

#[test]
fn a_replan_sees_only_what_remains_and_its_revision_lists_every_step() {
    let episodes_after = |done: usize| {
        let mut bench = Bench::running(&format!(
            "repeat {done} a() [1, 1]; b(); choose {{ c() = 1, d() = 2 }}"
        ));
        (0..=done).for_each(|_| drop(bench.end_last(Succeeded)));
        let ids = Vec::from_iter(
            bench.orders.iter().map(|it| it.id.split('@').next().unwrap().to_owned()),
        );
        bench.report("c", Failed).hear();
        let planned = bench.jobs.pop_front().unwrap().run();
        let episodes = planned.networks.as_ref().unwrap().planned.episodes().len();
        let effects =
            bench.executive.handle(bench.clock, Input::Planned(Box::new(planned))).effects;
        let revision = effects.into_iter().find_map(|it| match it {
            crate::executive::Effect::Publish(it) => Some(it),
            _ => None,
        });
        let listed = Vec::from_iter(
            revision.unwrap().whole_plan().activities.iter().map(|it| it.id.clone()),
        );
        assert_eq!(listed[..=done], ids[..=done]);
        assert!(listed.len() == done + 2 && listed[done + 1].starts_with("d#"), "{listed:?}");
        episodes
    };
    assert_eq!(episodes_after(300), episodes_after(2));
}
