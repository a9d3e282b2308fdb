//! Public identities: the SIP and tel URIs by which an IMS core knows a user.

use std::collections::HashMap;

use pressel_sip::{Scheme, Uri};

use super::UserEntry;
use crate::config::Fault;

/// Bytes in one. Those made from an IMSI take 55.
const MAX_IDENTITY: usize = 256;
const MAX_PER_USER: usize = 16;

/// A public identity, in the one form that all its spellings share.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PublicId(String);

impl PublicId {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::of(Uri::parse(text)?)
    }

    /// A telephone number is the same in a SIP URI as in a tel URI (RFC 3261 19.1.6).
    pub(crate) fn of(uri: Uri<'_>) -> Option<Self> {
        let user = uri.user().filter(|_| uri.as_str().len() <= MAX_IDENTITY)?;
        let (name, params) = pressel_sip::Params::split(&user);
        let number: String = name.chars().filter(|&c| !"-.()".contains(c)).collect();
        let digits = number.strip_prefix('+').unwrap_or(&number);
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        let context = params.get("phone-context").or(uri.params().get("phone-context"));
        let text = match (uri.scheme(), context) {
            _ if is_number && number.starts_with('+') => format!("tel:{number}"),
            (_, Some(context)) if is_number => format!("tel:{number};{context}"),
            (Scheme::Tel, _) => return None,
            _ => format!("sip:{name}@{}", uri.host()),
        };
        Some(Self(text.to_ascii_lowercase()))
    }
}

/// Each identity must be one, and be one user's.
pub(super) fn faults(users: &[&UserEntry]) -> Vec<Fault> {
    let (mut owners, mut faults) = (HashMap::new(), Vec::new());
    for (at, user) in users.iter().enumerate() {
        for (index, text) in user.identities.iter().enumerate().take(MAX_PER_USER + 1) {
            let message = match PublicId::parse(text) {
                _ if index == MAX_PER_USER => {
                    format!("a user has at most {MAX_PER_USER} identities. Take some out")
                }
                Some(id) if *owners.entry(id.clone()).or_insert(at) == at => continue,
                Some(_) => format!("{text:?} is the identity of two users. Take it from one"),
                None => format!(
                    "{text:?} is not a public identity. Write it as \"sip:001010000000001@ims.example.org\" or \"tel:+15550101\""
                ),
            };
            faults.push(Fault { path: format!("user.{at}.identities.{index}"), message });
        }
    }
    faults
}
