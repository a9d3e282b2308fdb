//! A small, bounded tree of an XML body, and text made safe to write into one.

use std::fmt::{self, Write};

use quick_xml::NsReader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;

/// Half of the largest SIP datagram. A body with an access token in it is about 2 kB.
const MAX_LEN: usize = 32 * 1024;
/// PIDF-LO, the deepest of the bodies, nests about 10 elements. Bounds every recursion on the tree.
const MAX_DEPTH: usize = 32;
/// Real namespaces are under 70 octets. Each element keeps a copy of its own.
const MAX_NAMESPACE_LEN: usize = 256;

pub(crate) const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// Why an XML body cannot be read. No message quotes the body, so each is safe to log or send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BodyError {
    /// The body is too long or too deeply nested.
    #[error("the XML body is over {MAX_LEN} bytes long or {MAX_DEPTH} elements deep")]
    TooLarge,
    /// The body is not XML in UTF-8.
    #[error("the body is not well-formed XML in UTF-8, near byte {offset}")]
    Malformed {
        /// How far reading got.
        offset: u64,
    },
    /// The body has a document type declaration, with which it could define entities.
    #[error("the XML body has a DOCTYPE: send it without one")]
    Doctype,
    /// The body is another kind of document.
    #[error("the XML body's root must be <{name}> in the namespace {namespace}")]
    WrongRoot {
        /// The namespace expected.
        namespace: &'static str,
        /// The element expected.
        name: &'static str,
    },
    /// The named element holds something that it may not, or lacks something that it must have.
    #[error("<{0}> in the XML body has a missing or invalid value")]
    BadValue(&'static str),
    /// The named element is encrypted (TS 24.379 4.8).
    #[error("<{0}> in the XML body is encrypted: turn off XML confidentiality protection")]
    Encrypted(&'static str),
    /// The named element asks for a feature that there is not.
    #[error("<{0}> in the XML body is not served")]
    NotServed(&'static str),
}

#[derive(Debug, Default)]
pub(crate) struct Element {
    namespace: String,
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// Reads a document whose root must be `name` in `namespace`.
    pub(crate) fn parse(
        body: &[u8],
        namespace: &'static str,
        name: &'static str,
    ) -> Result<Self, BodyError> {
        if body.len() > MAX_LEN {
            return Err(BodyError::TooLarge);
        }
        let text = str::from_utf8(body)
            .map_err(|error| BodyError::Malformed { offset: error.valid_up_to() as u64 })?;
        let root = read_root(text.trim_start_matches('\u{feff}'))?;
        if root.is(namespace, name) {
            Ok(root)
        } else {
            Err(BodyError::WrongRoot { namespace, name })
        }
    }

    pub(crate) fn is(&self, namespace: &str, name: &str) -> bool {
        self.name == name && self.namespace == namespace
    }

    /// The first child of this name in this element's own namespace.
    pub(crate) fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.is(&self.namespace, name))
    }

    /// This element and all beneath it, in document order.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|element| pending.extend(element.children.iter().rev()))
        })
    }

    /// The value of an attribute that has no prefix.
    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim())
    }

    pub(crate) fn text(&self) -> &str {
        self.text.trim()
    }

    /// The text of the child `name`, inside one of `wrappers` as TS 24.379 has it, or bare as some
    /// clients send it. An empty child counts as absent.
    pub(crate) fn value(
        &self,
        name: &'static str,
        wrappers: &[&str],
    ) -> Result<Option<&str>, BodyError> {
        let Some(child) = self.child(name) else { return Ok(None) };
        if child.attribute("type") == Some("Encrypted") {
            return Err(BodyError::Encrypted(name));
        }
        let holder = wrappers.iter().find_map(|wrapper| child.child(wrapper)).unwrap_or(child);
        if !holder.children.is_empty() {
            return Err(BodyError::BadValue(name));
        }
        Ok(Some(holder.text()).filter(|text| !text.is_empty()))
    }

    fn open(namespace: ResolveResult<'_>, start: &BytesStart<'_>) -> Option<Self> {
        let namespace = match namespace {
            ResolveResult::Bound(bound) if bound.0.len() <= MAX_NAMESPACE_LEN => bound.0,
            _ => b"",
        };
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut attributes = Vec::new();
        // The check for repeated attributes takes quadratic time. The first one counts.
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.ok()?;
            attributes.push((text(attribute.key.0), attribute.unescape_value().ok()?.into_owned()));
        }
        let name = text(start.local_name().as_ref());
        Some(Self { namespace: text(namespace), name, attributes, ..Self::default() })
    }
}

/// Reads up to the end of the first element. What trails it, such as a NUL, is not looked at.
fn read_root(text: &str) -> Result<Element, BodyError> {
    let mut reader = NsReader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<Element> = Vec::new();
    loop {
        let malformed = BodyError::Malformed { offset: reader.buffer_position() };
        let (namespace, event) = reader.read_resolved_event().map_err(|_| malformed)?;
        match event {
            Event::Start(_) if open.len() == MAX_DEPTH => return Err(BodyError::TooLarge),
            Event::Start(start) => open.push(Element::open(namespace, &start).ok_or(malformed)?),
            Event::End(_) => {
                let closed = open.pop().ok_or(malformed)?;
                match open.last_mut() {
                    Some(parent) => parent.children.push(closed),
                    None => return Ok(closed),
                }
            }
            Event::Text(text) => append(&mut open, &text.xml10_content().map_err(|_| malformed)?),
            Event::CData(text) => append(&mut open, &text.xml10_content().map_err(|_| malformed)?),
            Event::GeneralRef(name) => append(&mut open, &resolve(&name).ok_or(malformed)?),
            Event::DocType(_) => return Err(BodyError::Doctype),
            Event::Eof => return Err(malformed),
            Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
        }
    }
}

fn append(open: &mut [Element], text: &str) {
    if let Some(element) = open.last_mut() {
        element.text.push_str(text);
    }
}

/// A character reference, or one of the five entities that XML itself defines.
fn resolve(reference: &BytesRef<'_>) -> Option<String> {
    match reference.resolve_char_ref().ok()? {
        Some(character) => Some(character.into()),
        None => resolve_xml_entity(&reference.decode().ok()?).map(String::from),
    }
}

/// Displays text so that it stays text, in an element or an attribute.
///
/// Line ends become references, so that no text can start a line and pass for a multipart boundary.
/// Characters that XML 1.0 (2.2) forbids even as references become U+FFFD.
pub struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\t' | '\n' | '\r' => write!(f, "&#{};", u32::from(character)),
            ..' ' | '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(character),
        })
    }
}
