//! Affiliation, as PIDF carries it (TS 24.379 9.3).

use crate::markup::Node;
use crate::pidf::PIDF;
use crate::xml::{BodyError, Element};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttPresInfo:1.0";
const FUNCTIONAL_ALIASES: &str = "urn:3gpp:ns:mcpttPresInfoFA:1.0";
const FILTER: &str = "urn:ietf:params:xml:ns:simple-filter";
const PRESSEL: &str = "urn:x-pressel:groups:1";

/// An affiliation must say when it expires, though it does not: 2^32 - 1 seconds after 1970.
const NEVER: &str = "2106-02-07T06:28:15Z";
const CUT_SHORT: &str = "The list is too long for one message, and is cut short.";

/// The groups that a user wants to be affiliated to, or is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Affiliations {
    /// The user's MCPTT ID.
    pub user: String,
    /// The ID of the client that the list is for.
    pub client: String,
    /// The groups' IDs.
    pub groups: Vec<String>,
    /// `p-id`, by which a client knows the NOTIFY that answers its PUBLISH.
    pub publication: Option<String>,
    /// An addition of Pressel's: every group that the user may use.
    pub usable: Vec<UsableGroup>,
}

/// A group that a user may use, and what is going on in it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UsableGroup {
    /// Its ID.
    pub group: String,
    /// What people call it.
    pub alias: Option<String>,
    /// Whether it has a call in progress.
    pub has_call: bool,
    /// The MCPTT ID of whoever is talking on it.
    pub talker: Option<String>,
}

impl Affiliations {
    /// Reads a PUBLISH or NOTIFY body. One about functional aliases, which has the same outline and
    /// would pass for a wish to leave every group, is an error.
    pub fn parse(body: &[u8]) -> Result<Self, BodyError> {
        let root = Element::parse(body, PIDF, "presence")?;
        let all = |namespace, name| root.descendants().filter(move |it| it.is(namespace, name));
        if ["functionalAlias", "p-id-fa"].iter().any(|it| all(FUNCTIONAL_ALIASES, it).count() > 0) {
            return Err(BodyError::NotServed("functionalAlias"));
        }
        let text = |element: &Element, name| element.attribute(name).map(String::from);
        let groups: Option<_> = all(NAMESPACE, "affiliation")
            .filter(|it| it.attribute("status") != Some("deaffiliating"))
            .map(|it| text(it, "group"))
            .collect();
        let usable = all(PRESSEL, "group").filter_map(|it| {
            let (alias, talker) = (text(it, "alias"), text(it, "talker"));
            let has_call = it.attribute("call") == Some("true");
            Some(UsableGroup { group: text(it, "uri")?, alias, has_call, talker })
        });
        Ok(Self {
            user: text(&root, "entity").unwrap_or_default(),
            client: root.child("tuple").and_then(|it| text(it, "id")).unwrap_or_default(),
            groups: groups.ok_or(BodyError::BadValue("affiliation"))?,
            publication: all(NAMESPACE, "p-id").next().map(|it| it.text().into()),
            usable: usable.collect(),
        })
    }

    /// The client that a SUBSCRIBE's filter (RFC 4661) picks out, if it picks one.
    pub fn client_in_filter(body: &[u8]) -> Option<String> {
        let root = Element::parse(body, FILTER, "filter-set").ok()?;
        let mut paths = root.descendants().filter(|it| it.is(FILTER, "include"));
        paths.find_map(|it| Some(it.text().split_once("@id=")?.1.split(['"', '\'']).nth(1)?.into()))
    }

    /// Writes what a client publishes.
    pub fn to_wish(&self) -> String {
        self.write(|affiliation| affiliation)
    }

    /// Writes what a server notifies.
    pub fn to_state(&self) -> String {
        self.write(granted)
    }

    fn write(&self, finish: fn(Node) -> Node) -> String {
        let affiliation = |group| finish(Node::new("m:affiliation").attribute("group", group));
        let (status, whole) = Node::new("status").fill(self.groups.iter().map(affiliation));
        let usable = self.usable.iter().map(|it| {
            (Node::new("group").attribute("xmlns", PRESSEL).attribute("uri", &it.group))
                .optional("alias", it.alias.as_ref())
                .optional("call", it.has_call.then_some(true))
                .optional("talker", it.talker.as_ref())
        });
        let root = presence(&self.user)
            .child(Node::new("tuple").attribute("id", &self.client).child(status))
            .children((!whole).then(|| Node::leaf("note", CUT_SHORT)))
            .children(self.publication.iter().map(|id| Node::leaf("m:p-id", id)));
        root.fill(usable).0.document()
    }
}

/// Writes which `users` are affiliated to `group`: as many as one SIP message holds.
pub fn affiliated_members(group: &str, users: impl Iterator<Item = String>) -> String {
    let (root, whole) = presence(group).fill(users.map(|user| {
        let affiliation = granted(Node::new("m:affiliation").attribute("client", &user));
        Node::new("tuple").attribute("id", &user).child(Node::new("status").child(affiliation))
    }));
    root.children((!whole).then(|| Node::leaf("note", CUT_SHORT))).document()
}

fn presence(entity: &str) -> Node {
    let root = Node::new("presence").attribute("xmlns", PIDF).attribute("xmlns:m", NAMESPACE);
    root.attribute("entity", entity)
}

fn granted(affiliation: Node) -> Node {
    affiliation.attribute("status", "affiliated").attribute("expires", NEVER)
}
