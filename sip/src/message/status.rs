//! Status codes and their reason phrases.

use std::fmt;
use std::sync::LazyLock;

/// A status code from 100 to 699. It displays as code and phrase: `486 Busy Here`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Status(u16);

macro_rules! statuses {
    ($($name:ident $code:literal,)*) => {
        impl Status {
            $(#[doc = stringify!($code)] pub const $name: Self = Self($code);)*
        }
    };
}

statuses! {
    TRYING 100,
    RINGING 180,
    QUEUED 182,
    SESSION_PROGRESS 183,
    OK 200,
    ACCEPTED 202,
    BAD_REQUEST 400,
    UNAUTHORIZED 401,
    FORBIDDEN 403,
    NOT_FOUND 404,
    METHOD_NOT_ALLOWED 405,
    PROXY_AUTHENTICATION_REQUIRED 407,
    REQUEST_TIMEOUT 408,
    CONDITIONAL_REQUEST_FAILED 412,
    UNSUPPORTED_MEDIA_TYPE 415,
    UNSUPPORTED_URI_SCHEME 416,
    UNKNOWN_RESOURCE_PRIORITY 417,
    BAD_EXTENSION 420,
    SESSION_INTERVAL_TOO_SMALL 422,
    INTERVAL_TOO_BRIEF 423,
    TEMPORARILY_UNAVAILABLE 480,
    DOES_NOT_EXIST 481,
    LOOP_DETECTED 482,
    TOO_MANY_HOPS 483,
    BUSY_HERE 486,
    REQUEST_TERMINATED 487,
    NOT_ACCEPTABLE_HERE 488,
    BAD_EVENT 489,
    REQUEST_PENDING 491,
    SERVER_INTERNAL_ERROR 500,
    NOT_IMPLEMENTED 501,
    BAD_GATEWAY 502,
    SERVICE_UNAVAILABLE 503,
    VERSION_NOT_SUPPORTED 505,
    MESSAGE_TOO_LARGE 513,
    DECLINE 603,
}

impl Status {
    /// The status with this code, known or not, if it is in range.
    pub const fn new(code: u16) -> Option<Self> {
        if matches!(code, 100..=699) { Some(Self(code)) } else { None }
    }

    /// The code.
    pub const fn code(self) -> u16 {
        self.0
    }

    /// Whether it is 1xx.
    pub const fn is_provisional(self) -> bool {
        self.0 < 200
    }

    /// Whether it is 2xx.
    pub const fn is_success(self) -> bool {
        matches!(self.0, 200..=299)
    }

    /// The usual reason phrase, or `Unknown`.
    pub fn reason(self) -> &'static str {
        static PHRASES: LazyLock<Vec<(u16, String)>> =
            LazyLock::new(|| (100..=699).filter_map(|code| Some((code, phrase(code)?))).collect());
        let at = PHRASES.binary_search_by_key(&self.0, |(code, _)| *code);
        at.ok().and_then(|at| PHRASES.get(at)).map_or("Unknown", |(_, phrase)| phrase)
    }
}

/// rsip's name for `code` in words, except where that is not what the IANA registry has.
fn phrase(code: u16) -> Option<String> {
    let registered = match (code, rsip::StatusCode::from(code)) {
        (202, _) => "Accepted",
        (414, _) => "Request-URI Too Long",
        (416, _) => "Unsupported URI Scheme",
        (417, _) => "Unknown Resource-Priority",
        (481, _) => "Call/Transaction Does Not Exist",
        (504, _) => "Server Time-out",
        (606, _) => "Not Acceptable",
        (201, _) | (_, rsip::StatusCode::Other(..)) => return None,
        (_, known) => return Some(words(&format!("{known:?}"))),
    };
    Some(registered.to_owned())
}

/// `BusyHere` as `Busy Here`.
fn words(name: &str) -> String {
    let mut words = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && words.ends_with(char::is_lowercase) {
            words.push(' ');
        }
        words.push(letter);
    }
    words
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.reason())
    }
}
