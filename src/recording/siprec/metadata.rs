//! What the recorder is told of a burst (RFC 7865).

use base64::prelude::{BASE64_STANDARD, Engine};
use pressel_mcptt::Escaped;

use crate::recording::id::{Id, time_text};
use crate::recording::take::{Ending, Take};

pub(super) const CONTENT_TYPE: &str = "application/rs-metadata+xml";
/// Names the one stream, in the SDP and here.
pub(super) const LABEL: &str = "1";
/// For what the RFC has no element for.
const OURS: &str = "urn:x-pressel:recording:1";

/// Bursts that the recorder never got.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Missed {
    pub(super) bursts: u64,
    /// The start of the first and the end of the last, in milliseconds since 1970.
    pub(super) from: u64,
    pub(super) to: u64,
}

impl Missed {
    pub(super) fn add_to(self, total: &mut Option<Self>) {
        let sum = |it: Self| Self {
            bursts: it.bursts + self.bursts,
            from: it.from.min(self.from),
            to: it.to.max(self.to),
        };
        *total = Some(total.map_or(self, sum));
    }
}

/// A complete snapshot: the burst is a session, in which the talker sends and the group receives.
pub(super) fn snapshot(
    take: &Take,
    ending: Option<&Ending>,
    missed: Option<Missed>,
    domain: &str,
) -> String {
    let subject = &take.subject;
    let [session, talker, group, stream] = [0, 1, 2, 3].map(|part| uuid(subject.id(), part));
    let start = time_text(subject.start);
    let element = |name: &str, text: Option<String>| {
        text.map(|text| format!("<{name}>{text}</{name}>")).unwrap_or_default()
    };
    let stop = element("stop-time", ending.map(|ending| time_text(ending.at)));
    let during = format!("<associate-time>{start}</associate-time>")
        + &element("disassociate-time", ending.map(|ending| time_text(ending.at)));
    let participant = |id: &str, name: &str, label: &str| {
        let aor = format!("sip:{}@{domain}", pressel_sip::escaped(name));
        let (aor, label) = (Escaped(&aor), Escaped(label));
        format!(
            r#"<participant participant_id="{id}"><nameID aor="{aor}"><name>{label}</name></nameID></participant>"#
        )
    };
    let in_session = |id: &str| {
        format!(
            r#"<participantsessionassoc participant_id="{id}" session_id="{session}">{during}</participantsessionassoc>"#
        )
    };
    let on_stream = |id: &str, way: &str| {
        format!(
            r#"<participantstreamassoc participant_id="{id}"><{way}>{stream}</{way}></participantstreamassoc>"#
        )
    };
    let burst = burst(take, ending);
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.into(),
        format!(r#"<recording xmlns="urn:ietf:params:xml:ns:recording:1" xmlns:p="{OURS}">"#),
        "<datamode>complete</datamode>".into(),
        format!(
            r#"<session session_id="{session}"><start-time>{start}</start-time>{stop}{burst}</session>"#
        ),
        participant(&talker, &subject.talker, subject.alias.as_ref().unwrap_or(&subject.talker)),
        participant(&group, &subject.group, &subject.group),
        format!(
            r#"<stream stream_id="{stream}" session_id="{session}"><label>{LABEL}</label></stream>"#
        ),
        format!(
            r#"<sessionrecordingassoc session_id="{session}">{during}</sessionrecordingassoc>"#
        ),
        in_session(&talker),
        in_session(&group),
        on_stream(&talker, "send"),
        on_stream(&group, "recv"),
    ];
    lines.extend(missed.map(|Missed { bursts, from, to }| {
        format!(
            r#"<p:missed bursts="{bursts}" from="{}" to="{}"/>"#,
            time_text(from),
            time_text(to)
        )
    }));
    lines.join("\r\n") + "\r\n</recording>\r\n"
}

fn burst(take: &Take, ending: Option<&Ending>) -> String {
    /// More would not fit in a SIP message. The count is of them all.
    const MAX_GAPS: usize = 200;
    let (subject, gaps) = (&take.subject, ending.map(|_| take.gaps()));
    let attributes = [
        ("id", Some(subject.id().to_string())),
        ("class", Some(subject.class.name().into())),
        ("organisation", subject.organisation.clone()),
        ("latitude", subject.location.map(|at| at.latitude().to_string())),
        ("longitude", subject.location.map(|at| at.longitude().to_string())),
        ("ended", ending.map(|ending| ending.how.into())),
        ("ended-by", ending.and_then(|ending| ending.by.clone())),
        ("gaps", gaps.as_ref().map(|gaps| gaps.len().to_string())),
    ];
    let attributes: String = (attributes.into_iter())
        .filter_map(|(name, value)| Some(format!(r#" {name}="{}""#, Escaped(&value?))))
        .collect();
    let gaps = gaps.into_iter().flatten().take(MAX_GAPS).map(|gap| {
        let (at, length, cause) = (gap.at_ms, gap.length_ms, gap.cause.name());
        format!(r#"<p:gap at-ms="{at}" length-ms="{length}" cause="{cause}"/>"#)
    });
    format!("<p:burst{attributes}>{}</p:burst>", gaps.collect::<String>())
}

/// A UUID of version 7 (RFC 9562 5.7), in base64 (RFC 7865 6.9). It is the same each time that a
/// burst is sent, so that a recorder can tell a repeat.
fn uuid(id: Id, part: u8) -> String {
    let head = id.start << 16 | 0x7000 | u64::from(part);
    let tail = 1 << 63 | u64::from(id.salt);
    BASE64_STANDARD.encode([head.to_be_bytes(), tail.to_be_bytes()].concat())
}
