//! Connectivity checks, as an ICE-lite agent answers them (RFC 8445 7.3). It sends none of its own,
//! so nothing goes to an address that has not shown the password.

use std::net::SocketAddr;

use bytes::Bytes;
use rtc_stun::attributes::{ATTR_USE_CANDIDATE, ATTR_USERNAME};
use rtc_stun::crypto::default_provider;
use rtc_stun::fingerprint::FINGERPRINT;
use rtc_stun::integrity::MessageIntegrity;
use rtc_stun::message::{BINDING_REQUEST, BINDING_SUCCESS, Message};
use rtc_stun::xoraddr::XorMappedAddress;

/// Our side's, for one browser.
pub(crate) struct Credentials {
    pub(crate) ufrag: String,
    pub(crate) password: String,
}

impl Credentials {
    /// RFC 8445 5.3 asks for 24 and 128 random bits.
    pub(crate) fn new(random: [u8; 32]) -> Self {
        let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        Self { ufrag: hex(&random[..8]), password: hex(&random[16..]) }
    }
}

/// A binding request, as yet unproved.
pub(crate) struct Check(Message);

impl Check {
    pub(crate) fn parse(datagram: &[u8]) -> Option<Self> {
        let mut message = Message::new();
        message.unmarshal_binary(datagram).ok()?;
        (message.typ == BINDING_REQUEST).then_some(Self(message))
    }

    /// The one of ours that it names.
    pub(crate) fn ufrag(&self) -> Option<String> {
        let username = String::from_utf8(self.0.get(ATTR_USERNAME).ok()?).ok()?;
        Some(username.split_once(':')?.0.into())
    }

    /// Whether the browser has chosen this path for the audio.
    pub(crate) fn nominates(&self) -> bool {
        self.0.contains(ATTR_USE_CANDIDATE)
    }

    /// The response, if the request was made with these credentials.
    pub(crate) fn answer(&mut self, from: SocketAddr, ours: &Credentials) -> Option<Bytes> {
        let provider = default_provider().ok()?;
        let (key, crypto) = (ours.password.as_bytes(), provider.crypto());
        MessageIntegrity::check(&mut self.0, key, crypto).ok()?;
        let mut response = Message::new();
        let built = response.build(&[
            Box::new(BINDING_SUCCESS),
            Box::new(self.0.transaction_id),
            Box::new(XorMappedAddress { ip: from.ip(), port: from.port() }),
            Box::new(MessageIntegrity::new_raw_integrity_with_provider(key, crypto)),
            Box::new(FINGERPRINT),
        ]);
        built.ok().map(|()| response.raw.into())
    }
}
