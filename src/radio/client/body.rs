//! Putting MCPTT's bodies into requests, and reading them out.

use pressel_mcptt::{Info, Location, ReportType, ResourceList, names};
use pressel_sip::{Envelope, Header, Multipart, Part, RequestBuilder, Uri};

use super::{Condition, Target};

pub(super) const SDP_TYPE: &str = "application/sdp";

/// A change to a call's condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    Raise(Condition),
    Cancel(Condition),
}

impl Change {
    /// The default values of the service configuration, in the namespace of RFC 8101.
    fn resource_priority(self) -> &'static str {
        match self {
            Self::Raise(Condition::Emergency) => "mcpttp.15",
            Self::Raise(Condition::ImminentPeril) => "mcpttp.14",
            Self::Cancel(_) => "mcpttp.0",
        }
    }

    /// The combinations of indicators that TS 24.379 6.3.3.1 allows.
    fn indicate(self, info: &mut Info) {
        match self {
            Self::Raise(Condition::Emergency) => {
                (info.emergency, info.alert) = (Some(true), Some(false))
            }
            Self::Cancel(Condition::Emergency) => info.emergency = Some(false),
            Self::Raise(Condition::ImminentPeril) => info.imminent_peril = Some(true),
            Self::Cancel(Condition::ImminentPeril) => info.imminent_peril = Some(false),
        }
    }
}

/// What an INVITE or MESSAGE of ours says.
#[derive(Default)]
pub(super) struct Body {
    pub(super) sdp: Option<String>,
    pub(super) info: Info,
    pub(super) change: Option<Change>,
    pub(super) callee: Option<String>,
    pub(super) position: Option<Location>,
}

impl Body {
    pub(super) fn attach(mut self, mut request: RequestBuilder) -> RequestBuilder {
        if let Some(change) = self.change {
            change.indicate(&mut self.info);
            request = request.header(Header::ResourcePriority, change.resource_priority());
        }
        let urgent = [self.info.emergency, self.info.alert].contains(&Some(true));
        let report = if urgent { ReportType::Emergency } else { ReportType::NonEmergency };
        let list = self.callee.map(|callee| ResourceList { entries: vec![callee] }.to_xml());
        let texts = [
            (SDP_TYPE, self.sdp),
            (names::INFO_TYPE, Some(self.info.to_xml())),
            (names::RESOURCE_LISTS_TYPE, list),
            (names::LOCATION_TYPE, self.position.map(|position| position.to_report(report))),
        ];
        let parts = texts.iter().filter_map(|(media_type, text)| {
            let part = Part::new(media_type, text.as_ref()?.as_bytes());
            Some(match *media_type {
                // RFC 5366 4.
                names::RESOURCE_LISTS_TYPE => {
                    part.header(Header::ContentDisposition, "recipient-list")
                }
                _ => part,
            })
        });
        let Multipart { content_type, body } = Multipart::mixed(&parts.collect::<Vec<_>>());
        request.body(content_type, body)
    }
}

/// The mcptt-info of a message. One that is absent or unreadable says nothing.
pub(super) fn info_of(message: &Envelope) -> Info {
    message.part(names::INFO_TYPE).and_then(|xml| Info::parse(xml).ok()).unwrap_or_default()
}

pub(super) fn position_of(message: &Envelope) -> Option<Location> {
    Location::from_report(message.part(names::LOCATION_TYPE)?).ok().flatten()
}

pub(super) fn group_of(info: &Info) -> Option<Target> {
    info.calling_group.as_deref().map(name_of).map(Target::Group)
}

/// `alice`, of `sip:alice@ptt.test`.
pub(super) fn name_of(id: &str) -> String {
    Uri::parse(id).and_then(|uri| uri.user()).map_or_else(|| id.to_owned(), String::from)
}

/// The highest condition that `info` says is standing.
pub(super) fn condition_of(info: &Info) -> Option<Condition> {
    let emergency = (info.emergency == Some(true)).then_some(Condition::Emergency);
    emergency.or((info.imminent_peril == Some(true)).then_some(Condition::ImminentPeril))
}
