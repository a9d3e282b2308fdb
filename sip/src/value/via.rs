//! One hop of a request's path (RFC 3261 20.42).

use super::Params;
use super::syntax::{cut, host_port, is_token};

/// One Via value.
#[derive(Debug, Clone, Copy)]
pub struct Via<'a> {
    /// Everything before the parameters.
    pub(crate) hop: &'a str,
    transport: &'a str,
    host: &'a str,
    port: Option<u16>,
    params: Params<'a>,
}

impl<'a> Via<'a> {
    pub(crate) const EMPTY: Self =
        Self { hop: "", transport: "", host: "", port: None, params: Params("") };

    /// Reads one value.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (hop, params) = Params::split(text);
        let (protocol, rest) = cut(hop, b'/')?;
        let (version, rest) = cut(rest, b'/')?;
        let (transport, sent_by) = rest.trim_ascii().split_once([' ', '\t'])?;
        let (host, port) = host_port(sent_by.trim_ascii())?;
        [protocol, version, transport]
            .iter()
            .all(|word| is_token(word.trim_ascii().as_bytes()))
            .then_some(Self { hop, transport, host, port, params })
    }

    /// The transport as it was written, such as `UDP`.
    pub fn transport(&self) -> &'a str {
        self.transport
    }

    /// The host of sent-by, without the brackets of IPv6.
    pub fn host(&self) -> &'a str {
        self.host
    }

    /// The port of sent-by, if one is written.
    pub fn port(&self) -> Option<u16> {
        self.port
    }

    /// The `branch` parameter, which RFC 2543 peers leave out.
    pub fn branch(&self) -> Option<&'a str> {
        self.params.get("branch")
    }

    /// The parameters, such as `received` and `rport`.
    pub fn params(&self) -> Params<'a> {
        self.params
    }
}
