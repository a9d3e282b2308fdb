//! A device as it looks from behind an IMS core: the core's address, and the core's headers.

use super::{Device, Draft, Scene, register};

/// Every device in a scene with these settings is believed.
pub(crate) const CORE: &str =
    "sip.trusted-peers = [\"10.0.0.0/24\"]\nims.domains = [\"ims.test\"]\n";

/// The REGISTER that a core sends for `identity`.
pub(crate) fn third_party(identity: &str) -> Draft {
    (register().header("From", "<sip:scscf.ims.test>;tag=1"))
        .header("To", &format!("<{identity}>"))
        .header("Contact", "<sip:scscf.ims.test:6060>")
        .header("Expires", "600120")
}

impl Draft {
    /// With the device's own REGISTER inside, which has this Call-ID and these `mcptt-Params`.
    pub(crate) fn enclosing(self, call_id: &str, info: Option<&str>) -> Self {
        let body = info.map(|info| {
            format!(
                "Content-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n<mcpttinfo \
                 xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>{info}</mcptt-Params></mcpttinfo>"
            )
        });
        let inner = format!(
            "REGISTER sip:ims.test SIP/2.0\r\nVia: SIP/2.0/UDP 10.9.9.9;branch=z9hG4bK1\r\n\
             From: <sip:1@ims.test>;tag=1\r\nTo: <sip:1@ims.test>\r\nContact: <sip:1@10.9.9.9>\r\n\
             Call-ID: {call_id}\r\nCSeq: 1 REGISTER\r\n{}",
            body.as_deref().unwrap_or("\r\n")
        );
        self.part("message/sip", &inner)
    }

    /// As a core passes on a request of its subscriber `identity`.
    pub(crate) fn served_for(self, identity: &str) -> Self {
        self.header("P-Asserted-Identity", &format!("<{identity}>"))
            .header("P-Served-User", &format!("<{identity}>;sescase=orig;regstate=reg"))
    }
}

impl Scene {
    /// Puts a phone behind the core, which registers it as `identity`.
    pub(crate) fn attach(&mut self, who: &str, identity: &str) {
        self.plug_in(Device::phone(who));
        let registered = self.send(who, third_party(identity).enclosing("boot-1", None));
        assert_eq!(registered.statuses(), [200]);
    }
}
