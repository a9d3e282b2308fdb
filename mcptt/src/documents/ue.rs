//! The two documents that set up a device (TS 24.484 7.2, 8.2).

use super::Usage;
use crate::markup::Node;

/// The most private calls that the document can allow.
const MAX_N10: usize = 4;
/// The test network of ITU-T E.212. The document must name one.
const PLMN: &str = "00101";

/// How much a device does at once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ue {
    /// The SIP domain.
    pub domain: String,
    /// Its user's MCPTT ID.
    pub user: String,
    /// How many calls it is in.
    pub max_calls: usize,
    /// How many bursts it receives.
    pub max_bursts: usize,
}

/// Where a device finds the service.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UeInitial {
    /// The SIP domain.
    pub domain: String,
    /// The MCPTT ID of the user whose profile it starts with.
    pub user: Option<String>,
    /// The SIP address of the service.
    pub service: String,
    /// The XCAP root.
    pub root: String,
}

impl Ue {
    /// Writes the document.
    pub fn to_xml(&self) -> String {
        let private =
            Node::new("private-call").value("Max-Simul-Call-N10", self.max_calls.min(MAX_N10));
        let group = (Node::new("MCPTT-Group-Call").value("Max-Simul-Call-N4", self.max_calls))
            .value("Max-Simul-Trans-N5", self.max_bursts);
        let on_network =
            Node::new("on-network").value("IPv6Preferred", false).value("Relay-Service", false);
        (Usage::Ue.root("mcptt-UE-configuration").attribute("domain", &self.domain))
            .attribute("XUI-URI", &self.user)
            .children([Node::new("common").children([private, group]), on_network])
            .document()
    }
}

impl UeInitial {
    /// Writes the document. Servers and bearers that it must name, and that there are not, are empty.
    pub fn to_xml(&self) -> String {
        let timers = [("T100", 1), ("T101", 1), ("T103", 4), ("T104", 1), ("T132", 2)];
        let bearers = ["MCPTT-to-con-ref", "MC-common-core-to-con-ref", "MC-ID-to-con-ref"];
        let network = (Node::new("HPLMN").attribute("PLMN", PLMN))
            .child(Node::new("service").children(bearers.map(Node::new)));
        let servers = Node::new("App-Server-Info")
            .children(["idms-auth-endpoint", "idms-token-endpoint", "http-proxy"].map(Node::new))
            .value("gms", &self.root)
            .value("cms", &self.root)
            .child(Node::new("kms"))
            .child(Node::new("tls-tunnel-auth-method").value("mutual-authentication", false));
        let service = (Node::new("MCPTT-Service-Details").value("IPv6-Required", false))
            .value("Server-URI", &self.service);
        let on_network = Node::new("on-network")
            .child(Node::new("Timers").children(timers.map(|(name, it)| Node::leaf(name, it))))
            .children([network, servers])
            .value("GMS-URI", &self.service)
            .value("group-creation-XUI", &self.service)
            .value("GMS-XCAP-root-URI", &self.root)
            .value("CMS-XCAP-root-URI", &self.root)
            .value("integrity-protection-enabled", false)
            .value("confidentiality-protection-enabled", false)
            .child(Node::new("anyExt").child(service));
        let profile = self.user.iter().map(|user| {
            let profile = Node::new("Default-user-profile").attribute("User-ID", user);
            profile.attribute("user-profile-index", 0)
        });
        (Usage::UeInitial.root("mcptt-UE-initial-configuration").attribute("domain", &self.domain))
            .children(profile)
            .child(on_network)
            .document()
    }
}
