//! The mcptt-info body (TS 24.379 F.1).

use crate::Extension;
use crate::xml::{BodyError, DECLARATION, Element, Escaped};

pub(crate) const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";

pub(crate) const URI: &str = "mcpttURI";
const STRING: &str = "mcpttString";
const BOOLEAN: &str = "mcpttBoolean";

/// Who and what a SIP message is about. An absent indicator is not the same as a false one.
///
/// Build one with `..Info::default()`, so that it still compiles when fields are added.
///
/// ```
/// use pressel_mcptt::{Indication, Info, SessionType};
///
/// let sent = Info {
///     session_type: Some(SessionType::Prearranged),
///     request_uri: Some("sip:fire@ptt.test".into()),
///     emergency: Some(true),
///     alert: Some(false),
///     ..Info::default()
/// };
/// let received = Info::parse(sent.to_xml().as_bytes())?;
/// assert_eq!(received.indication(), Ok(Indication::Emergency { alert: false }));
/// # Ok::<(), pressel_mcptt::BodyError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Info {
    /// `session-type`: the kind of call.
    pub session_type: Option<SessionType>,
    /// `mcptt-request-uri`: the group that a client calls, or the user whom a server calls.
    pub request_uri: Option<String>,
    /// `mcptt-calling-user-id`: the caller, or whoever raised the condition.
    pub calling_user: Option<String>,
    /// `mcptt-called-party-id`: the user called.
    pub called_party: Option<String>,
    /// `mcptt-calling-group-id`: the group for which a server sends the request.
    pub calling_group: Option<String>,
    /// `emergency-ind`: true raises or reports an emergency, and false ends one.
    pub emergency: Option<bool>,
    /// `alert-ind`: the same for an emergency alert.
    pub alert: Option<bool>,
    /// `imminentperil-ind`: the same for imminent peril.
    pub imminent_peril: Option<bool>,
    /// `broadcast-ind`: only the caller may talk.
    pub broadcast: Option<bool>,
    /// `mc-org`: the organisation of the user who raised an alert.
    pub organisation: Option<String>,
    /// `floor-state`: whether somebody is talking.
    pub floor_state: Option<FloorState>,
    /// `originated-by`: the user whose alert is cancelled, when it is not the sender's own.
    pub originated_by: Option<String>,
    /// `mcptt-client-id`: the device, as a `urn:uuid:`.
    pub client_id: Option<String>,
    /// `alert-ind-rcvd`: the server has the alert, or its cancellation.
    pub alert_received: Option<bool>,
    /// `anyExt`: ambient listening, remotely initiated calls and acknowledged set-up.
    pub extension: Extension,
}

/// The kind of call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SessionType {
    /// A group call to which the server invites the members.
    Prearranged,
    /// A group call that members join by themselves.
    Chat,
    /// A call between two users.
    Private,
    /// A private call to whichever of several users answers first.
    FirstToAnswer,
    /// A private call in which one side is heard without being shown a call.
    AmbientListening,
    /// A group call among users whom the caller lists.
    Adhoc,
}

/// Whether somebody is talking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FloorState {
    /// Nobody is.
    Idle,
    /// Somebody is.
    Taken,
}

impl Info {
    /// Reads a body. Elements may come in any order, wrapped or bare; unknown ones are skipped.
    pub fn parse(body: &[u8]) -> Result<Self, BodyError> {
        let root = Element::parse(body, NAMESPACE, "mcpttinfo")?;
        let Some(params) = root.child("mcptt-Params") else { return Ok(Self::default()) };
        let text = |name| read(params, name, |text| Some(text.to_owned()));
        let flag = |name| read(params, name, boolean);
        Ok(Self {
            session_type: read(params, "session-type", SessionType::named)?,
            request_uri: text("mcptt-request-uri")?,
            calling_user: text("mcptt-calling-user-id")?,
            called_party: text("mcptt-called-party-id")?,
            calling_group: text("mcptt-calling-group-id")?,
            emergency: flag("emergency-ind")?,
            alert: flag("alert-ind")?,
            imminent_peril: flag("imminentperil-ind")?,
            broadcast: flag("broadcast-ind")?,
            organisation: text("mc-org")?,
            floor_state: read(params, "floor-state", FloorState::named)?,
            originated_by: text("originated-by")?,
            client_id: text("mcptt-client-id")?,
            alert_received: flag("alert-ind-rcvd")?,
            extension: Extension::read(params)?,
        })
    }

    /// Writes the body, with its elements in the schema's order.
    pub fn to_xml(&self) -> String {
        let flag = |flag: Option<bool>| flag.map(|set| if set { "true" } else { "false" });
        let params: String = [
            ("session-type", None, self.session_type.map(SessionType::name)),
            ("mcptt-request-uri", Some(URI), self.request_uri.as_deref()),
            ("mcptt-calling-user-id", Some(URI), self.calling_user.as_deref()),
            ("mcptt-called-party-id", Some(URI), self.called_party.as_deref()),
            ("mcptt-calling-group-id", Some(URI), self.calling_group.as_deref()),
            ("emergency-ind", Some(BOOLEAN), flag(self.emergency)),
            ("alert-ind", Some(BOOLEAN), flag(self.alert)),
            ("imminentperil-ind", Some(BOOLEAN), flag(self.imminent_peril)),
            ("broadcast-ind", None, flag(self.broadcast)),
            ("mc-org", None, self.organisation.as_deref()),
            ("floor-state", None, self.floor_state.map(FloorState::name)),
            ("originated-by", Some(URI), self.originated_by.as_deref()),
            ("mcptt-client-id", Some(STRING), self.client_id.as_deref()),
            ("alert-ind-rcvd", Some(BOOLEAN), flag(self.alert_received)),
        ]
        .into_iter()
        .filter_map(|(name, wrapper, value)| Some(write(name, wrapper, Escaped(value?))))
        .chain([self.extension.to_xml()])
        .collect();
        format!(
            "{DECLARATION}\r\n<mcpttinfo xmlns=\"{NAMESPACE}\">\
             <mcptt-Params>{params}</mcptt-Params></mcpttinfo>"
        )
    }
}

/// The `mcptt-access-token` in an mcptt-info body. It is a secret, so [`Info`] does not hold it.
pub fn access_token(body: &[u8]) -> Result<Option<String>, BodyError> {
    let root = Element::parse(body, NAMESPACE, "mcpttinfo")?;
    let Some(params) = root.child("mcptt-Params") else { return Ok(None) };
    read(params, "mcptt-access-token", |text| Some(text.to_owned()))
}

pub(crate) fn read<T>(
    params: &Element,
    name: &'static str,
    convert: fn(&str) -> Option<T>,
) -> Result<Option<T>, BodyError> {
    let text = params.value(name, &[URI, STRING, BOOLEAN])?;
    text.map(|text| convert(text).ok_or(BodyError::BadValue(name))).transpose()
}

pub(crate) fn write(name: &str, wrapper: Option<&str>, value: Escaped<'_>) -> String {
    match wrapper {
        Some(wrapper) => {
            format!(r#"<{name} type="Normal"><{wrapper}>{value}</{wrapper}></{name}>"#)
        }
        None => format!("<{name}>{value}</{name}>"),
    }
}

pub(crate) fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

impl SessionType {
    fn name(self) -> &'static str {
        match self {
            Self::Prearranged => "prearranged",
            Self::Chat => "chat",
            Self::Private => "private",
            Self::FirstToAnswer => "first-to-answer",
            Self::AmbientListening => "ambient-listening",
            Self::Adhoc => "adhoc",
        }
    }

    fn named(name: &str) -> Option<Self> {
        use SessionType::*;
        [Prearranged, Chat, Private, FirstToAnswer, AmbientListening, Adhoc]
            .into_iter()
            .find(|kind| kind.name().eq_ignore_ascii_case(name))
    }
}

impl FloorState {
    fn name(self) -> &'static str {
        match self {
            Self::Idle => "floor-idle",
            Self::Taken => "floor-taken",
        }
    }

    fn named(name: &str) -> Option<Self> {
        [Self::Idle, Self::Taken].into_iter().find(|state| state.name().eq_ignore_ascii_case(name))
    }
}
