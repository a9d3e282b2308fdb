//! What an MCPTT client publishes and subscribes to.

use super::call::Dialog;
use super::draft::mcptt;
use super::{Draft, Exchange, Scene, Sip, request};

pub(crate) const FOR_EVER: &str = "4294967295";

/// An alias that would end an element, an attribute, a header and a body part. As TOML.
pub(crate) const HOSTILE: &str = r#""\"/><user entity=\"x\">&amp;]]>\r\n--next--\r\n=1""#;
pub(crate) const HOSTILE_TEXT: &str = "\"/><user entity=\"x\">&amp;]]>\r\n--next--\r\n=1";

pub(crate) fn publish(event: &str) -> Draft {
    mcptt("PUBLISH", "").header("Event", event).header("Expires", FOR_EVER)
}

/// Publishes that `user` wants these groups and no others.
pub(crate) fn affiliations(user: &str, groups: &[&str]) -> Draft {
    let wanted = |group| format!(r#"<x:affiliation group="sip:{group}@ptt.test"/>"#);
    let wanted: String = groups.iter().map(wanted).collect();
    let pidf = format!(
        r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:x="urn:3gpp:ns:mcpttPresInfo:1.0"
        entity="sip:{user}@ptt.test"><tuple id="urn:uuid:&quot;1"><status>{wanted}</status></tuple>
        <x:p-id>p&lt;{}</x:p-id></presence>"#,
        groups.len()
    );
    publish("presence").uri("mcptt-request-uri", user).part("application/pidf+xml", &pidf)
}

/// Service authorisation, with a token that nobody issued.
pub(crate) fn settings(answer_mode: &str) -> Draft {
    let settings = format!(
        r#"<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="urn:uuid:1">
        <am-settings><answer-mode>{answer_mode}</answer-mode></am-settings></entity></poc-settings>"#
    );
    publish("poc-settings").token().part("application/poc-settings+xml", &settings)
}

/// A subscription to an event about a user or group.
pub(crate) fn subscribe(event: &str, about: &str) -> Draft {
    let draft = mcptt("SUBSCRIBE", about).header("Event", event).header("Expires", FOR_EVER);
    draft.uri("mcptt-request-uri", about)
}

impl Draft {
    pub(crate) fn token(self) -> Self {
        self.info("<mcptt-access-token><mcpttString>eyJ.made.up</mcpttString></mcptt-access-token>")
    }
}

impl Scene {
    /// The NOTIFYs that have come once changes have had time to gather.
    pub(crate) fn notified(&mut self, who: &str) -> Vec<Sip> {
        self.wait(1100);
        self.requests(who, "NOTIFY")
    }

    /// The one such NOTIFY.
    #[track_caller]
    pub(crate) fn notification(&mut self, who: &str) -> Sip {
        self.wait(1100);
        self.request(who, "NOTIFY")
    }

    /// A SUBSCRIBE inside the subscription that `ok` accepted.
    pub(crate) fn resubscribe(&mut self, who: &str, ok: &Sip, expires: &str) -> Exchange {
        let dialog = Dialog {
            id: ok.header("Call-ID").into(),
            local: ok.header("From").into(),
            remote: ok.header("To").into(),
            target: format!("sip:{}", ok.address("Contact")),
            cseq: 100 + self.ms() as u32,
        };
        let draft = request("SUBSCRIBE", "").header("Event", "presence").header("Expires", expires);
        let exchange = self.device(who).ask(draft, dialog, Exchange::default());
        self.settle();
        exchange
    }
}
