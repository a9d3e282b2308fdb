//! What the server sends, as read by rsip and quick-xml. Whatever they cannot read fails the test.

use std::cell::RefCell;
use std::rc::Rc;

use quick_xml::events::Event;
use rsip::SipMessage;
use rsip::prelude::HasHeaders;

#[derive(Clone, Debug)]
pub(crate) struct Sip {
    /// When it came, in milliseconds.
    pub(crate) at: u64,
    /// Empty in a response.
    pub(crate) method: String,
    pub(crate) uri: String,
    /// 0 in a request.
    pub(crate) status: u16,
    pub(crate) headers: Vec<(String, String)>,
    /// The type and content of the body, or of each of its parts.
    pub(crate) parts: Vec<(String, String)>,
    /// The name of each XML element, with all the text inside it.
    elements: Vec<(String, String)>,
}

impl Sip {
    pub(crate) fn read(at: u64, packet: &[u8]) -> Self {
        let text = str::from_utf8(packet).unwrap();
        let message =
            SipMessage::try_from(packet).unwrap_or_else(|error| panic!("{error}: {text}"));
        let head = text.split("\r\n\r\n").next().unwrap();
        assert!(!head.replace("\r\n", "").contains(char::is_control), "{head:?}");
        let (method, uri, status) = match &message {
            SipMessage::Request(it) => (it.method.to_string(), it.uri.to_string(), 0),
            SipMessage::Response(it) => (String::new(), String::new(), it.status_code.code()),
        };
        let headers = message.headers().iter().map(|header| {
            let line = header.to_string();
            line.split_once(": ").map(|(name, value)| (name.into(), value.into())).unwrap()
        });
        let mut sip = Self {
            at,
            method,
            uri,
            status,
            headers: headers.collect(),
            parts: Vec::new(),
            elements: Vec::new(),
        };
        assert_eq!(sip.header("Content-Length"), message.body().len().to_string());
        sip.parts = parts(sip.header("Content-Type"), str::from_utf8(message.body()).unwrap());
        for part in sip.parts.iter().filter(|(kind, _)| kind.ends_with("+xml")) {
            #[cfg(schemas)]
            crate::control::tests::schemas::validate(&part.0, &part.1);
            sip.elements.extend(elements(&part.1));
        }
        sip
    }

    /// Empty if it is absent, as with all that follow.
    pub(crate) fn header(&self, name: &str) -> &str {
        self.all(name).first().copied().unwrap_or_default()
    }

    pub(crate) fn all(&self, name: &str) -> Vec<&str> {
        let named = self.headers.iter().filter(|(other, _)| other.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str()).collect()
    }

    pub(crate) fn part(&self, kind: &str) -> &str {
        self.parts.iter().find(|(other, _)| other.starts_with(kind)).map_or("", |(_, part)| part)
    }

    /// The rest of the SDP line that starts with `prefix`.
    pub(crate) fn sdp(&self, prefix: &str) -> &str {
        self.part("application/sdp").lines().find_map(|it| it.strip_prefix(prefix)).unwrap_or("")
    }

    pub(crate) fn xml(&self, element: &str) -> &str {
        self.elements.iter().find(|(name, _)| name == element).map_or("", |(_, text)| text)
    }

    /// An attribute of each such element in its XML, without `sip:` and the domain.
    pub(crate) fn attributes(&self, element: &str, name: &str) -> Vec<String> {
        let mut values = Vec::new();
        for (_, xml) in self.parts.iter().filter(|(kind, _)| kind.ends_with("+xml")) {
            let mut reader = quick_xml::Reader::from_str(xml);
            while let event @ Some(_) = reader.read_event().ok().filter(|it| *it != Event::Eof) {
                if let Some(Event::Start(tag) | Event::Empty(tag)) = event
                    && tag.local_name().as_ref() == element.as_bytes()
                    && let Some(attribute) = tag.try_get_attribute(name).unwrap()
                {
                    let value = attribute.unescape_value().unwrap();
                    values.push(value.trim_start_matches("sip:").replace("@ptt.test", ""));
                }
            }
        }
        values
    }

    /// Such as `emergency=true alert=false`.
    pub(crate) fn indicators(&self) -> String {
        let all = self
            .elements
            .iter()
            .filter_map(|(name, value)| Some(format!("{}={value}", name.strip_suffix("-ind")?)));
        all.collect::<Vec<_>>().join(" ")
    }

    /// The numbers of its TS 24.379 Warning texts.
    pub(crate) fn warnings(&self) -> Vec<u16> {
        let number = |it: &str| it.strip_prefix("399 ptt.test \"")?.get(..3)?.parse().ok();
        self.all("Warning").into_iter().filter_map(number).collect()
    }

    /// The URI in a header such as Contact.
    pub(crate) fn address(&self, header: &str) -> &str {
        let (_, rest) = self.header(header).rsplit_once("<sip:").unwrap_or_default();
        rest.split('>').next().unwrap()
    }
}

fn parts(kind: &str, body: &str) -> Vec<(String, String)> {
    let Some((_, boundary)) = kind.split_once("boundary=") else {
        return (!body.is_empty()).then(|| (kind.into(), body.into())).into_iter().collect();
    };
    let (body, delimiter) =
        (format!("\r\n{body}"), format!("\r\n--{}", boundary.trim_matches('"')));
    let (inside, _) = body.split_once(&format!("{delimiter}--")).expect("a closing boundary");
    let part = |part: &str| {
        let (head, content) = part.split_once("\r\n\r\n").unwrap();
        let kind = head.lines().find_map(|line| line.strip_prefix("Content-Type: ")).unwrap();
        (kind.into(), content.into())
    };
    inside.split(&delimiter).skip(1).map(part).collect()
}

fn elements(xml: &str) -> Vec<(String, String)> {
    let mut reader = quick_xml::Reader::from_str(xml);
    let (mut elements, mut open) = (Vec::<(String, String)>::new(), Vec::new());
    loop {
        let text = match reader.read_event().unwrap_or_else(|error| panic!("{error}: {xml}")) {
            Event::Start(tag) => {
                open.push(elements.len());
                elements.push((
                    str::from_utf8(tag.local_name().as_ref()).unwrap().into(),
                    String::new(),
                ));
                continue;
            }
            Event::End(_) => {
                open.pop();
                continue;
            }
            Event::Text(text) => text.decode().unwrap().into_owned(),
            Event::GeneralRef(name) => {
                quick_xml::escape::unescape(&format!("&{};", name.decode().unwrap()))
                    .unwrap()
                    .into_owned()
            }
            Event::Eof => break,
            _ => continue,
        };
        open.iter().for_each(|&at| elements[at].1.push_str(&text));
    }
    assert!(open.is_empty() && xml.ends_with('>'), "{xml}");
    elements
}

/// The responses to one request, and to its repetition with credentials. It follows them live.
#[derive(Clone, Default)]
pub(crate) struct Exchange(pub(super) Rc<RefCell<Vec<Sip>>>);

impl Exchange {
    pub(crate) fn last(&self) -> Sip {
        self.0.borrow().last().expect("a response").clone()
    }

    pub(crate) fn status(&self) -> u16 {
        self.last().status
    }

    pub(crate) fn statuses(&self) -> Vec<u16> {
        self.0.borrow().iter().map(|response| response.status).collect()
    }

    /// The status, and the number of the first Warning or else 0.
    pub(crate) fn verdict(&self) -> (u16, u16) {
        (self.status(), self.last().warnings().first().copied().unwrap_or(0))
    }
}
