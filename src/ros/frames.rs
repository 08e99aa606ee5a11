//! The latest transforms on `/tf` and `/tf_static`, where the build has `tf2_msgs`.

use std::collections::HashMap;

use futures::StreamExt;
use futures::stream::select_all;
use nalgebra::Isometry3;
use r2r::QosProfile;
use r2r::geometry_msgs::msg::TransformStamped;
use serde::Deserialize;

use super::geometry;
use super::host::{Host, Inbox, drain};
use crate::temporal::Time;

/// A transform that is not static counts for so many seconds. AMCL's comes with each scan.
const LASTS: f64 = 3.0;
/// No tree is deeper, so this ends a cycle; and none has more frames.
const MAX_DEPTH: usize = 100;
const MAX_FRAMES: usize = 10_000;

#[derive(Deserialize)]
struct Message {
    transforms: Vec<TransformStamped>,
}

struct Link {
    parent: String,
    transform: Isometry3<f64>,
    /// `None` if it is static.
    stamp: Option<Time>,
}

pub(super) struct Frames {
    /// Each with whether it is static.
    inbox: Inbox<(r2r::Result<serde_json::Value>, bool)>,
    /// By child.
    links: HashMap<String, Link>,
}

impl Frames {
    /// Hears `<prefix>tf` and `<prefix>tf_static`.
    pub(super) fn new(host: &mut Host, prefix: &str) -> Frames {
        let deep = QosProfile::default().keep_last(100);
        let topics = [
            ("tf", deep.clone().best_effort(), false),
            ("tf_static", deep.transient_local(), true),
        ];
        let inboxes = topics.into_iter().filter_map(|(name, qos, is_static)| {
            let inbox = host.node.subscribe_untyped(
                &format!("{prefix}{name}"),
                "tf2_msgs/msg/TFMessage",
                qos,
            );
            Some(inbox.ok()?.map(move |it| (it, is_static)).boxed_local())
        });
        Frames { inbox: select_all(inboxes).boxed_local(), links: HashMap::new() }
    }

    pub(super) fn hear(&mut self, host: &mut Host) {
        for (message, is_static) in drain(&mut self.inbox) {
            // JSON has no `nan`, so a message with one does not convert.
            let Some(Message { transforms }) =
                message.ok().and_then(|it| serde_json::from_value(it).ok())
            else {
                host.warn("a message on `tf` is ignored: a transform has a `nan`".into());
                continue;
            };
            for TransformStamped { header, child_frame_id, transform } in transforms {
                let (parent, child) = (
                    geometry::frame(&header.frame_id).to_owned(),
                    geometry::frame(&child_frame_id),
                );
                let stamp = (!is_static).then(|| geometry::time(&header.stamp).unwrap_or_default());
                match geometry::isometry(&transform) {
                    Ok(_) if self.links.len() >= MAX_FRAMES && !self.links.contains_key(child) => {}
                    Ok(transform) => {
                        drop(self.links.insert(child.to_owned(), Link { parent, transform, stamp }))
                    }
                    Err(why) => host.warn(format!("the transform of `{child}` is ignored: {why}")),
                }
            }
        }
    }

    /// What takes coordinates in one frame to another, by transforms that still count at `time`.
    pub(super) fn between(
        &self,
        from: &str,
        to: &str,
        time: Option<Time>,
    ) -> Option<Isometry3<f64>> {
        let upwards = |frame| {
            let step = move |&(frame, so_far): &(&str, Isometry3<f64>)| {
                let is_fresh = |link: &&Link| {
                    link.stamp
                        .zip(time)
                        .is_none_or(|(then, now)| (now - then).to_f64().abs() <= LASTS)
                };
                let link = self.links.get(frame).filter(is_fresh)?;
                Some((link.parent.as_str(), link.transform * so_far))
            };
            std::iter::successors(Some((geometry::frame(frame), Isometry3::identity())), step)
                .take(MAX_DEPTH)
        };
        upwards(from)
            .find_map(|(shared, up)| Some(upwards(to).find(|it| it.0 == shared)?.1.inverse() * up))
    }
}
