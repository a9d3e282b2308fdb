//! The settings that a client publishes (RFC 4354, TS 24.379 7.2).

use crate::xml::{BodyError, Element};

const NAMESPACE: &str = "urn:oma:params:xml:ns:poc:poc-settings";

/// How a client's user wants calls answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnswerMode {
    /// By the client itself.
    Automatic,
    /// When the user picks up.
    Manual,
}

impl AnswerMode {
    /// Reads a poc-settings body. `None` if it does not say.
    pub fn from_settings(body: &[u8]) -> Result<Option<Self>, BodyError> {
        let root = Element::parse(body, NAMESPACE, "poc-settings")?;
        let mode = root.descendants().find(|it| it.is(NAMESPACE, "answer-mode"));
        match mode.map(|it| it.text().to_ascii_lowercase()).as_deref() {
            None => Ok(None),
            Some("automatic" | "auto") => Ok(Some(Self::Automatic)),
            Some("manual") => Ok(Some(Self::Manual)),
            Some(_) => Err(BodyError::BadValue("answer-mode")),
        }
    }
}
