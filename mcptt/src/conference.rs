//! Who is in a call (RFC 4575, TS 24.379 10.1.3).

use crate::markup::Node;

const NAMESPACE: &str = "urn:ietf:params:xml:ns:conference-info";

/// One notification about a call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conference {
    /// The ID of the call's group.
    pub group: String,
    /// One more than that of the subscription's last notification.
    pub version: u32,
    /// Whether it adds to the last notification, rather than taking its place.
    pub is_partial: bool,
    /// How many are in the call, listed or not.
    pub count: usize,
    /// The MCPTT ID and alias of users who are in the call.
    pub present: Vec<(String, Option<String>)>,
    /// Those who have left it, in a partial notification.
    pub gone: Vec<String>,
}

impl Conference {
    /// Writes the conference-info body.
    pub fn to_xml(&self) -> String {
        let state = if self.is_partial { "partial" } else { "full" };
        let user = |id, state| Node::new("user").attribute("entity", id).attribute("state", state);
        let present = self.present.iter().map(|(id, alias)| {
            user(id, "full")
                .children(alias.iter().map(|alias| Node::leaf("display-text", alias)))
                .child(Node::new("endpoint").attribute("entity", id).value("status", "connected"))
        });
        let users = (Node::new("users").attribute("state", state))
            .children(present)
            .children(self.gone.iter().map(|id| user(id, "deleted")));
        (Node::new("conference-info").attribute("xmlns", NAMESPACE))
            .attribute("entity", &self.group)
            .attribute("state", state)
            .attribute("version", self.version)
            .child(Node::new("conference-state").value("user-count", self.count))
            .child(users)
            .document()
    }
}
