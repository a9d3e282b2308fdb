//! Request methods.

macro_rules! methods {
    ($($variant:ident $name:literal,)*) => {
        /// A request method.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
            /// An extension, named by [`Envelope::method_name`](crate::Envelope::method_name).
            Other,
        }

        impl Method {
            /// The name on the wire, and `OTHER` for an extension.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    Self::Other => "OTHER",
                }
            }

            /// Methods are case-sensitive (RFC 3261 7.1).
            pub(crate) fn lookup(name: &str) -> Self {
                match name {
                    $($name => Self::$variant,)*
                    _ => Self::Other,
                }
            }
        }
    };
}

methods! {
    Ack "ACK",
    Bye "BYE",
    Cancel "CANCEL",
    Info "INFO",
    Invite "INVITE",
    Message "MESSAGE",
    Notify "NOTIFY",
    Options "OPTIONS",
    Prack "PRACK",
    Publish "PUBLISH",
    Refer "REFER",
    Register "REGISTER",
    Subscribe "SUBSCRIBE",
    Update "UPDATE",
}

impl Method {
    pub(crate) fn can_start_dialog(self) -> bool {
        matches!(self, Self::Invite | Self::Subscribe | Self::Notify | Self::Refer)
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_method_of_rsip_is_known_by_the_same_name() {
        for name in rsip::Method::all().iter().map(ToString::to_string) {
            assert_eq!(Method::lookup(&name).as_str(), name);
        }
    }
}
