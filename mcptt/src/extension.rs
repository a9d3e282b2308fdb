//! What an mcptt-info body carries in `anyExt` (TS 24.379 F.1.2).

use crate::info::{URI, boolean, read, write};
use crate::xml::{BodyError, Element, Escaped};

/// The later additions to an [`Info`](crate::Info).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Extension {
    /// `ambient-listening-type`: who is heard in an ambient listening call.
    pub ambient: Option<Ambient>,
    /// A request for a remotely initiated call, or the report on one.
    pub remote: Option<Remote>,
    /// `non-acknowledged-user`: the required members that a call went ahead without.
    pub non_acknowledged: Vec<String>,
}

/// Who is heard in an ambient listening call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ambient {
    /// The user called.
    RemoteInit,
    /// The caller.
    LocalInit,
}

/// One step of a remotely initiated call (TS 24.379 10.1.5, 11.1.7).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remote {
    /// `request-type`.
    Request {
        /// Whether it is for a private call, rather than a group call.
        private: bool,
        /// `notify-remote-user`, which is taken as true when it is absent.
        notify: bool,
    },
    /// `response-type`.
    Response {
        /// The same.
        private: bool,
        /// `remotely-initiated-call-outcome`.
        success: bool,
    },
}

const OUTCOME: &str = "remotely-initiated-call-outcome";

fn remote_type(private: bool, step: &str) -> String {
    format!("remotely-initiated-{}-call-{step}", if private { "private" } else { "group" })
}

impl Ambient {
    fn name(self) -> &'static str {
        if self == Self::RemoteInit { "remote-init" } else { "local-init" }
    }

    fn named(name: &str) -> Option<Self> {
        [Self::RemoteInit, Self::LocalInit].into_iter().find(|it| it.name() == name)
    }
}

impl Extension {
    /// Requests and responses of other types are skipped.
    pub(crate) fn read(params: &Element) -> Result<Self, BodyError> {
        let Some(ext) = params.child("anyExt") else { return Ok(Self::default()) };
        let is_private = |name, step| {
            let given = ext.value(name, &[])?;
            Ok([false, true].into_iter().find(|&it| given == Some(&remote_type(it, step))))
        };
        let notify = read(ext, "notify-remote-user", boolean)?.unwrap_or(true);
        let success = ext.value(OUTCOME, &[])? == Some("success");
        let request = is_private("request-type", "request")?;
        let response = is_private("response-type", "response")?;
        let absent = ext.descendants().filter(|it| it.is(crate::info::NAMESPACE, NON_ACKNOWLEDGED));
        Ok(Self {
            ambient: read(ext, "ambient-listening-type", Ambient::named)?,
            remote: (request.map(|private| Remote::Request { private, notify }))
                .or(response.map(|private| Remote::Response { private, success })),
            non_acknowledged: absent.map(|it| it.child(URI).unwrap_or(it).text().into()).collect(),
        })
    }

    /// Nothing, if there is nothing to say.
    pub(crate) fn to_xml(&self) -> String {
        let plain = |name, value: &str| write(name, None, Escaped(value));
        let mut xml = String::new();
        xml.extend(self.ambient.map(|it| plain("ambient-listening-type", it.name())));
        xml.extend(self.remote.map(|remote| match remote {
            Remote::Request { private, notify } => {
                plain("request-type", &remote_type(private, "request"))
                    + &plain("notify-remote-user", &notify.to_string())
            }
            Remote::Response { private, success } => {
                plain("response-type", &remote_type(private, "response"))
                    + &plain(OUTCOME, if success { "success" } else { "fail" })
            }
        }));
        let absent = self.non_acknowledged.iter();
        xml.extend(absent.map(|user| write(NON_ACKNOWLEDGED, Some(URI), Escaped(user))));
        if xml.is_empty() { xml } else { format!("<anyExt>{xml}</anyExt>") }
    }
}

const NON_ACKNOWLEDGED: &str = "non-acknowledged-user";
