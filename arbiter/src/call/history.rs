//! The bursts of a group that can be heard again: its last, and the first of its emergency.

use std::sync::Arc;
use std::time::Instant;

use crate::post::Post;
use crate::{Area, Burst, Class, ClipId, Condition, LegId, Route, Source, Status};

/// A burst that is over.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Last {
    pub(crate) clip: ClipId,
    /// The only place that it was meant for.
    pub(crate) area: Option<Arc<Area>>,
}

/// The first burst by someone who raised the emergency. It may still be going on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Opening {
    pub(crate) clip: ClipId,
    pub(crate) burst: Burst,
    pub(crate) began: Instant,
}

/// What a group's members are told that they can hear again.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Past {
    pub(crate) last: Option<Last>,
    pub(crate) opening: Option<Opening>,
}

impl Past {
    pub(crate) fn has(&self, clip: ClipId) -> bool {
        self.last.as_ref().is_some_and(|last| last.clip == clip)
            || self.opening.is_some_and(|opening| opening.clip == clip)
    }
}

struct Current {
    burst: Burst,
    kept: Last,
    /// A burst in which nothing was sent does not take the place of the one before.
    has_audio: bool,
}

#[derive(Default)]
pub(super) struct History {
    pub(super) past: Past,
    current: Option<Current>,
}

impl History {
    pub(super) fn hear(&mut self, leg: LegId) {
        if let Some(current) = self.current.as_mut().filter(|it| it.burst.leg == leg) {
            current.has_audio = true;
        }
    }

    /// Catches up with `status`, and writes the outcome into it. A burst is kept if it `is_wanted`.
    pub(super) fn follow(&mut self, status: &mut Status, is_wanted: bool, post: &mut Post) {
        let serial = status.burst.map(|burst| burst.serial);
        if let Some(ended) = self.current.take_if(|it| Some(it.burst.serial) != serial) {
            let spent =
                if ended.has_audio { self.past.last.replace(ended.kept) } else { Some(ended.kept) };
            self.forget(spent.map(|it| it.clip), post);
        }
        let emergency = status.condition() == Some(Condition::Emergency);
        let spent = self.past.opening.take_if(|_| !emergency);
        self.forget(spent.map(|it| it.clip), post);

        if let Some(burst) = status.burst.filter(|_| is_wanted) {
            let (source, opens) = (Source::Floor(status.call), burst.class == Class::Emergency);
            let opens = opens && emergency && self.past.opening.is_none();
            let current = self.current.get_or_insert_with(|| {
                let clip = post.new_clip();
                post.route(Route::Keep { source, clip, precious: opens });
                Current { burst, kept: Last { clip, area: status.area.clone() }, has_audio: false }
            });
            if opens && current.has_audio {
                let clip = current.kept.clip;
                post.route(Route::Keep { source, clip, precious: true });
                self.past.opening = Some(Opening { clip, burst, began: post.now });
            }
        }
        status.past = self.past.clone();
    }

    /// Lets a clip go, unless it has another use.
    fn forget(&self, clip: Option<ClipId>, post: &mut Post) {
        let current = self.current.as_ref().map(|it| it.kept.clip);
        if let Some(clip) = clip.filter(|&clip| !self.past.has(clip) && Some(clip) != current) {
            post.route(Route::Forget(clip));
        }
    }
}
