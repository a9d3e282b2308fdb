//! The documents that a client fetches by XCAP (TS 24.481, TS 24.484). They are only written.

mod group;
mod profile;
mod service;
mod ue;

use std::time::Duration;

pub use self::group::{Group, Member};
pub use self::profile::{Permissions, Profile};
pub use self::service::Service;
pub use self::ue::{Ue, UeInitial};
use crate::markup::Node;

const COMMON_POLICY: &str = "urn:ietf:params:xml:ns:common-policy";

/// A user or a group, as a document names one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Party {
    /// Its MCPTT ID.
    pub uri: String,
    /// What people call it.
    pub name: String,
}

/// The kinds of document: XCAP's application usages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// [`capabilities`].
    Capabilities,
    /// [`Group`].
    Group,
    /// [`Profile`].
    Profile,
    /// [`Service`].
    Service,
    /// [`Ue`].
    Ue,
    /// [`UeInitial`].
    UeInitial,
}

impl Usage {
    const ALL: [Self; 6] =
        [Self::Capabilities, Self::Group, Self::Profile, Self::Service, Self::Ue, Self::UeInitial];

    /// The usage whose documents' paths start with `auid`.
    pub fn named(auid: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|usage| usage.auid() == auid)
    }

    /// The content type of its documents.
    pub fn content_type(self) -> &'static str {
        match self {
            Self::Capabilities => "application/xcap-caps+xml",
            Self::Group => "application/vnd.oma.poc.groups+xml",
            Self::Profile => "application/vnd.3gpp.mcptt-user-profile+xml",
            Self::Service => "application/vnd.3gpp.mcptt-service-config+xml",
            Self::Ue => "application/vnd.3gpp.mcptt-ue-config+xml",
            Self::UeInitial => "application/vnd.3gpp.mcptt-ue-init-config+xml",
        }
    }

    fn auid(self) -> &'static str {
        match self {
            Self::Capabilities => "xcap-caps",
            Self::Group => "org.openmobilealliance.groups",
            Self::Profile => "org.3gpp.mcptt.user-profile",
            Self::Service => "org.3gpp.mcptt.service-config",
            Self::Ue => "org.3gpp.mcptt.ue-config",
            Self::UeInitial => "org.3gpp.mcptt.ue-init-config",
        }
    }

    fn namespace(self) -> &'static str {
        match self {
            Self::Capabilities => "urn:ietf:params:xml:ns:xcap-caps",
            Self::Group => "urn:oma:xml:poc:list-service",
            Self::Profile => "urn:3gpp:mcptt:user-profile:1.0",
            Self::Service => "urn:3gpp:ns:mcpttServiceConfig:1.0",
            Self::Ue => "urn:3gpp:mcptt:mcpttUEConfig:1.0",
            Self::UeInitial => "urn:3gpp:mcptt:mcpttUEinitConfig:1.0",
        }
    }

    fn root(self, name: &'static str) -> Node {
        Node::new(name).attribute("xmlns", self.namespace())
    }
}

/// Writes which kinds of document there are (RFC 4825 12).
pub fn capabilities() -> String {
    let namespaces = Usage::ALL.map(|it| Node::leaf("namespace", it.namespace()));
    (Usage::Capabilities.root("xcap-caps"))
        .child(Node::new("auids").children(Usage::ALL.map(|it| Node::leaf("auid", it.auid()))))
        .child(Node::new("namespaces").children(namespaces))
        .document()
}

/// Writes that the documents at `paths` below `root` are to be fetched anew (RFC 5874).
pub fn diff(root: &str, paths: &[String], tag: &str) -> String {
    let document = |path| Node::new("document").attribute("sel", path).attribute("new-etag", tag);
    (Node::new("xcap-diff").attribute("xmlns", "urn:ietf:params:xml:ns:xcap-diff"))
        .attribute("xcap-root", root)
        .children(paths.iter().map(document))
        .document()
}

/// As an `xs:duration`.
fn duration(time: Duration) -> String {
    format!("PT{}S", time.as_millis() as f64 / 1000.0)
}
