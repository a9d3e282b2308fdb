//! The body that forms or removes a regroup, or tells of that (TS 24.379 16, F.7).

use crate::markup::Node;
use crate::xml::{BodyError, Element};

const NAMESPACE: &str = "urn:3gpp:ns:preconfiguredRegroup:1.0";

/// What is done to a regroup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegroupAction {
    /// It is formed.
    Create,
    /// It is removed.
    Remove,
}

/// A regroup, of either groups or users. All are given by their URIs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Regroup {
    /// What is done to it.
    pub action: RegroupAction,
    /// The regroup itself.
    pub uri: String,
    /// The preconfigured group whose configuration it takes.
    pub template: Option<String>,
    /// The groups that it joins.
    pub groups: Vec<String>,
    /// The users who are put into it.
    pub users: Vec<String>,
}

impl Regroup {
    /// Reads a body. Values may be wrapped, as the schema has them, or bare.
    pub fn parse(body: &[u8]) -> Result<Self, BodyError> {
        let root = Element::parse(body, NAMESPACE, "mcpttregroup")?;
        let texts = |name| {
            let named = root.descendants().filter(move |it| it.is(NAMESPACE, name));
            named.map(Element::text).filter(|text| !text.is_empty()).map(String::from)
        };
        let action = match texts("regroup-action").next().as_deref() {
            Some("create") => RegroupAction::Create,
            Some("remove") => RegroupAction::Remove,
            _ => return Err(BodyError::BadValue("regroup-action")),
        };
        Ok(Self {
            action,
            uri: (texts("mcptt-regroup-uri").next())
                .ok_or(BodyError::BadValue("mcptt-regroup-uri"))?,
            template: texts("preconfigured-group").next(),
            groups: texts("group").collect(),
            users: texts("user").collect(),
        })
    }

    /// Writes the body, with as many groups or users as one SIP message holds.
    pub fn to_xml(&self) -> String {
        let list = |name, item, uris: &[String]| {
            let items = uris.iter().map(|uri| Node::leaf(item, uri));
            (!uris.is_empty()).then(|| Node::new(name).fill(items).0)
        };
        let template = |uri| Node::new("preconfig-group-id").value("preconfigured-group", uri);
        let action = match self.action {
            RegroupAction::Create => "create",
            RegroupAction::Remove => "remove",
        };
        let params = Node::new("mcpttregroup-Params")
            .children(self.template.iter().map(template))
            .child(Node::new("mcptt-regroup-uri").value("mcptt-regroup-uri", &self.uri))
            .children(list("groups-for-regroup", "group", &self.groups))
            .children(list("users-for-regroup", "user", &self.users))
            .value("regroup-action", action);
        Node::new("mcpttregroup").attribute("xmlns", NAMESPACE).child(params).document()
    }
}
