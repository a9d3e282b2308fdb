//! Header names.

macro_rules! headers {
    ($($variant:ident $name:literal $(or $compact:literal)?,)*) => {
        /// A header that is recognised while parsing, so that finding it compares no text.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Header {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Header {
            /// The long name, in its usual case.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(crate) fn lookup(name: &[u8]) -> Option<Self> {
                if let [letter] = name {
                    return match letter.to_ascii_lowercase() {
                        $($($compact => Some(Self::$variant),)?)*
                        _ => None,
                    };
                }
                $(if name.len() == $name.len() && name.eq_ignore_ascii_case($name.as_bytes()) {
                    return Some(Self::$variant);
                })*
                None
            }
        }
    };
}

headers! {
    Accept "Accept",
    AcceptContact "Accept-Contact" or b'a',
    AcceptResourcePriority "Accept-Resource-Priority",
    AlertInfo "Alert-Info",
    Allow "Allow",
    AllowEvents "Allow-Events" or b'u',
    AnswerMode "Answer-Mode",
    Authorization "Authorization",
    CallId "Call-ID" or b'i',
    CallInfo "Call-Info",
    Contact "Contact" or b'm',
    ContentDisposition "Content-Disposition",
    ContentEncoding "Content-Encoding" or b'e',
    ContentLength "Content-Length" or b'l',
    ContentType "Content-Type" or b'c',
    CSeq "CSeq",
    Event "Event" or b'o',
    Expires "Expires",
    From "From" or b'f',
    MaxForwards "Max-Forwards",
    MinExpires "Min-Expires",
    MinSe "Min-SE",
    PAssertedIdentity "P-Asserted-Identity",
    Path "Path",
    Priority "Priority",
    ProxyAuthenticate "Proxy-Authenticate",
    ProxyAuthorization "Proxy-Authorization",
    ProxyRequire "Proxy-Require",
    Reason "Reason",
    RecordRoute "Record-Route",
    ReferTo "Refer-To" or b'r',
    ReferredBy "Referred-By" or b'b',
    RejectContact "Reject-Contact" or b'j',
    RequestDisposition "Request-Disposition" or b'd',
    Require "Require",
    ResourcePriority "Resource-Priority",
    RetryAfter "Retry-After",
    Route "Route",
    Server "Server",
    SessionExpires "Session-Expires" or b'x',
    Subject "Subject" or b's',
    SubscriptionState "Subscription-State",
    Supported "Supported" or b'k',
    To "To" or b't',
    Unsupported "Unsupported",
    UserAgent "User-Agent",
    Via "Via" or b'v',
    Warning "Warning",
    WwwAuthenticate "WWW-Authenticate",
}

impl std::fmt::Display for Header {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A [`Header`], or any header's name as a literal. Being static, it never comes from the network.
pub trait HeaderName: Copy + 'static {
    /// The name as it is written.
    fn text(self) -> &'static str;

    /// The header, if it is a recognised one.
    fn known(self) -> Option<Header>;
}

impl HeaderName for Header {
    fn text(self) -> &'static str {
        self.as_str()
    }

    fn known(self) -> Option<Header> {
        Some(self)
    }
}

impl HeaderName for &'static str {
    fn text(self) -> &'static str {
        self
    }

    fn known(self) -> Option<Header> {
        Header::lookup(self.as_bytes())
    }
}
