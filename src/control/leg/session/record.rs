//! A session on its way into the store, and back out.

use std::time::Instant;

use pressel_arbiter::LegId;
use pressel_sip::{Dialog, DialogParts, Flow};

use super::{Exchange, Liveness, Session, Stage};
use crate::config::Endpoint;
use crate::control::context::Context;
use crate::control::path::Path;
use crate::store::calls::{DialogRecord, SessionPart};

impl Session {
    /// `None` unless it has a dialog.
    pub(crate) fn record(&self) -> Option<DialogRecord> {
        let Stage::Established { dialog, .. } = &self.stage else { return None };
        let DialogParts { call_id, from, to, target, route, cseq } = dialog.parts();
        let Flow { transport, local, remote } = self.path.lasting();
        let (tag, remote) = (self.tag.to_string(), Endpoint { transport, address: remote });
        let (cseq, leg, broken) = (Some(cseq), None, None);
        Some(DialogRecord {
            tag,
            call_id,
            from,
            to,
            target,
            route,
            local,
            remote,
            cseq,
            leg,
            broken,
        })
    }

    /// The rest of what it takes to carry on. `None` if it is ending.
    pub(in crate::control::leg) fn part(&self) -> Option<SessionPart> {
        self.ending_at().is_none().then(|| SessionPart {
            is_ours: self.is_ours,
            source_port: self.path.source.remote.port(),
            behind_nat: self.path.behind_nat,
            route: self.route.as_deref().map(Into::into),
            contact: self.contact.clone(),
            peer: self.peer.to_string(),
        })
    }

    /// The device is asked at `probe_at` whether it is still there.
    pub(in crate::control::leg) fn resume(
        cx: &Context,
        leg: LegId,
        (dialog, flow, part): (Dialog, Flow, &SessionPart),
        probe_at: Instant,
    ) -> Self {
        Self {
            leg,
            tag: dialog.id(),
            call_id: dialog.call_id().into(),
            is_ours: part.is_ours,
            path: Path::resume(flow, part.source_port, part.behind_nat),
            route: part.route.as_deref().map(Into::into),
            contact: part.contact.clone(),
            peer: part.peer.as_str().into(),
            stage: Stage::Established {
                dialog: Box::new(dialog),
                exchange: Exchange::Idle,
                bye: None,
            },
            liveness: Liveness::new(cx.now).due_at(probe_at),
        }
    }
}
