//! Writes XML. Names come from this crate, and every value goes through [`Escaped`].

use std::fmt::{self, Display};

use crate::xml::{DECLARATION, Escaped};

/// Bytes of a list that still leave room for the headers in the largest SIP datagram.
pub(crate) const MAX_LIST_LEN: usize = 56 * 1024;

/// An element, with all that is inside it already written.
#[derive(Clone)]
pub(crate) struct Node {
    name: &'static str,
    attributes: String,
    content: String,
}

impl Node {
    pub(crate) fn new(name: &'static str) -> Self {
        Self { name, attributes: String::new(), content: String::new() }
    }

    pub(crate) fn leaf(name: &'static str, value: impl Display) -> Self {
        Self { content: Escaped(&value.to_string()).to_string(), ..Self::new(name) }
    }

    pub(crate) fn attribute(mut self, name: &'static str, value: impl Display) -> Self {
        self.attributes += &format!(r#" {name}="{}""#, Escaped(&value.to_string()));
        self
    }

    pub(crate) fn optional(self, name: &'static str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |node, value| node.attribute(name, value))
    }

    pub(crate) fn child(self, child: Self) -> Self {
        self.children([child])
    }

    /// Adds a child that holds only `value`.
    pub(crate) fn value(self, name: &'static str, value: impl Display) -> Self {
        self.child(Self::leaf(name, value))
    }

    pub(crate) fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.content.extend(children.into_iter().map(|child| child.to_string()));
        self
    }

    /// Adds as many as fit in [`MAX_LIST_LEN`], and says whether that was all of them.
    pub(crate) fn fill(mut self, children: impl IntoIterator<Item = Self>) -> (Self, bool) {
        for child in children.into_iter().map(|child| child.to_string()) {
            if self.content.len() + child.len() > MAX_LIST_LEN {
                return (self, false);
            }
            self.content += &child;
        }
        (self, true)
    }

    pub(crate) fn document(&self) -> String {
        format!("{DECLARATION}\r\n{self}")
    }
}

impl Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, attributes, content } = self;
        if content.is_empty() {
            write!(f, "<{name}{attributes}/>")
        } else {
            write!(f, "<{name}{attributes}>{content}</{name}>")
        }
    }
}
