//! Stray poses, commands that nobody answers, and observations that miss by a letter.

use nalgebra::Vector2;

use super::bench::Bench;
use crate::executive::CommandState::{Cancelled, Running, Succeeded};
use crate::executive::Input;
use crate::world::{Point, Pose};

const NOTHING: [&str; 0] = [];
const STRAY: &str =
    "a pose of r is ignored: the vehicle cannot have got there, and the next pose is elsewhere";

#[test]
fn one_stray_pose_is_no_arrival_and_no_departure() {
    let mut bench = Bench::running("r.scan() @ near");
    assert_eq!(bench.at(0.1).place(5.0, 0.0).settle(), NOTHING, "not even as the first pose");
    assert_eq!(bench.at(0.2).place(0.2, 0.0).settle(), [STRAY]);
    assert_eq!(bench.at(5.0).place(5.0, 0.0).settle(), ["start scan"]);
    for second in [6.0, 60.0] {
        assert_eq!(bench.at(second).place(1.0, 7.0).settle(), NOTHING);
        assert_eq!(bench.at(second + 0.9).place(5.0, 0.0).settle(), [STRAY]);
    }
    assert_eq!(bench.at(99.0).report("scan", Succeeded).settle(), ["r stops", "a Succeeded"]);
}

#[test]
fn a_jump_is_believed_once_other_poses_agree_or_none_contests_it() {
    let mut bench = Bench::running("r.scan() @ near");
    for tenth in 1..=10 {
        assert_eq!(bench.at(f64::from(tenth) / 10.0).place(5.0, 0.0).settle(), NOTHING);
    }
    assert!(bench.at(1.1).place(5.0, 0.0).settle().contains(&"start scan".into()));

    assert_eq!(bench.at(2.0).place(1.0, 7.0).at(4.9).settle(), NOTHING);
    assert_eq!(bench.at(5.0).settle().last().unwrap(), "a Failed: r has left near (line 1)");
}

#[test]
fn between_missions_a_single_pose_is_believed_and_a_stray_in_a_stream_is_not() {
    let mut bench = Bench::new();
    bench.place(0.0, 9.0).at(0.1).place(3.0, 0.0).submit("a", "r @ near");
    assert!(bench.settle().contains(&"r from 3 0 to 5 0".into()));

    let mut bench = Bench::new();
    (0..5).for_each(|tenth| _ = bench.at(f64::from(tenth) / 10.0).place(1.0, 0.0));
    bench.at(0.5).place(5.0, 0.0).submit("a", "r.scan() @ near");
    assert!(bench.settle().contains(&"r from 1 0 to 5 0".into()));
}

#[test]
fn a_located_command_waits_until_its_vehicle_has_braked_but_not_past_its_deadline() {
    let report = |bench: &mut Bench, second, speed| {
        let pose = Pose { position: Point::new(4.95, 0.0), yaw: 0.0 };
        bench
            .at(second)
            .give(Input::Pose("r".into(), pose, Some(Vector2::new(speed, 0.0))))
            .settle()
    };
    for (steps, last) in [
        ("r.scan() @ near", (5.6, 0.0)),
        ("{ r.scan() @ near [1, 1] } [0, 6.6]", (5.6, 0.3)),
        // Odometry that never reports a standstill holds it up only for a while.
        ("r.scan() @ near", (8.0, 0.3)),
    ] {
        let mut bench = Bench::running(steps);
        for second in [5.0, 5.3] {
            assert_eq!(report(&mut bench, second, 0.3), NOTHING, "{steps}");
        }
        assert_eq!(report(&mut bench, last.0, last.1), ["start scan"], "{steps}");
    }
}

#[test]
fn a_vehicle_waits_for_the_cancel_of_a_command_that_held_it_still() {
    let mut bench =
        Bench::running("all { do r.lift() @ near watching alarm = on, { [6, INF]; r @ far } }");
    assert_eq!(bench.at(5.0).place(5.0, 0.0).settle(), ["start lift"]);
    let heard = bench.at(7.0).observe(&[("alarm", "on")]).settle();
    assert!(
        heard.contains(&"cancel lift".into()) && !heard.iter().any(|it| it.starts_with("r from")),
        "{heard:?}"
    );
    assert!(bench.report("lift", Cancelled).settle().iter().any(|it| it.starts_with("r from 5 0")));
}

#[test]
fn a_command_that_nobody_answers_is_warned_of_with_the_likely_slip() {
    let warning = |bench: &mut Bench| {
        bench.settle();
        (0..4).for_each(|_| _ = bench.give(Input::Pulse));
        assert_eq!(bench.hear(), NOTHING);
        bench.give(Input::Pulse).hear().into_iter().find(|it| it.starts_with("nobody"))
    };
    let mut bench = Bench::running("arm.lift(); arm.lfit(box)");
    assert_eq!(warning(bench.report("lift", Running)), None);
    assert_eq!(
        warning(bench.report("lift", Succeeded)).unwrap(),
        "nobody has answered arm.lfit(box), so it is sent again; did you mean `arm.lift`?"
    );
    assert_eq!(
        warning(&mut Bench::running("wave()")).unwrap(),
        "nobody has answered wave(), so it is sent again"
    );

    let mut bench = Bench::running("wave()");
    bench.give(Input::Status { id: "wave".into(), state: Succeeded, detail: String::new() });
    assert!(
        warning(&mut bench).unwrap().contains("a status came for `wave`, but its id is `wave#")
    );
}

#[test]
fn an_observation_that_nearly_matches_is_warned_of_also_if_it_came_first() {
    let steps = "when loaded = yes then go()";
    let mut bench = Bench::running(steps);
    assert_eq!(bench.observe(&[("battery", "1"), ("loaded", "no")]).hear(), NOTHING);
    assert_eq!(
        bench.observe(&[("laoded", "yes"), ("loaded", "True")]).hear(),
        [
            "`laoded` is observed, but the mission has no such variable; did you mean `loaded`?",
            "`loaded` is observed to be `True`, which the mission does not name; did you mean `yes`?"
        ]
    );
    let heard = bench.submit("b", steps).settle();
    assert_eq!(heard.iter().filter(|it| it.contains("did you mean")).count(), 2, "{heard:?}");
}
