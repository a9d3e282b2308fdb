//! The resource-lists body (RFC 4826, RFC 5366), which names the callee of a private call.

use crate::xml::{BodyError, DECLARATION, Element, Escaped};

const NAMESPACE: &str = "urn:ietf:params:xml:ns:resource-lists";

/// The users whom a request is for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ResourceList {
    /// Their URIs, in document order.
    pub entries: Vec<String>,
}

impl ResourceList {
    /// Reads the entries of every list, nested ones too. References to other lists are skipped.
    pub fn parse(body: &[u8]) -> Result<Self, BodyError> {
        let root = Element::parse(body, NAMESPACE, "resource-lists")?;
        let entries = root
            .descendants()
            .filter(|element| element.is(NAMESPACE, "entry"))
            .map(|entry| entry.attribute("uri").map(String::from))
            .collect::<Option<_>>();
        Ok(Self { entries: entries.ok_or(BodyError::BadValue("entry"))? })
    }

    /// Writes a body with one list.
    pub fn to_xml(&self) -> String {
        let entries: String =
            self.entries.iter().map(|uri| format!(r#"<entry uri="{}"/>"#, Escaped(uri))).collect();
        format!(
            "{DECLARATION}\r\n<resource-lists xmlns=\"{NAMESPACE}\">\
             <list>{entries}</list></resource-lists>"
        )
    }
}
