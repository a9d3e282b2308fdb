//! The numbered texts with which a server explains a response (TS 24.379 4.4).

use std::fmt;

/// Declares [`Warning`] from a table of name, number, usual status and text.
macro_rules! warnings {
    ($($name:ident = ($number:literal, $status:literal, $text:literal),)*) => {
        /// A numbered warning. It displays as its number and text.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Warning {
            /// 100, with status 403: function not allowed due to the reason given.
            NotAllowed(NotAllowed),
            $(
                #[doc = concat!($number, ", with status ", $status, ": ", $text, ".")]
                $name,
            )*
        }

        impl Warning {
            /// The three digits that clients act on.
            pub fn number(self) -> u16 {
                match self {
                    Self::NotAllowed(_) => 100,
                    $(Self::$name => $number,)*
                }
            }

            /// The status of the response that usually carries it.
            pub fn status(self) -> u16 {
                match self {
                    Self::NotAllowed(_) => 403,
                    $(Self::$name => $status,)*
                }
            }

            /// The text that follows the number.
            pub fn text(self) -> &'static str {
                match self {
                    Self::NotAllowed(reason) => reason.text(),
                    $(Self::$name => $text,)*
                }
            }
        }
    };
}

warnings! {
    AuthorisationFailed = (101, 403, "service authorisation failed"),
    TooManyGroupCalls = (103, 486, "maximum simultaneous MCPTT group calls reached"),
    BroadcastNotWatched = (105, 480, "subscription not allowed in a broadcast group call"),
    PrivateCallNotAuthorised = (107, 403, "user not authorised to make private calls"),
    Declined = (110, 480, "user declined the call invitation"),
    ProceededWithout = (111, 200, "group call proceeded without all required group members"),
    Abandoned = (112, 480, "group call abandoned due to required group members not part of the group session"),
    NoSuchGroup = (113, 404, "group document does not exist"),
    NotMember = (116, 403, "user is not part of the MCPTT group"),
    GroupIsPrearranged = (117, 404, "the group identity indicated in the request is a prearranged group"),
    GroupIsChat = (118, 404, "the group identity indicated in the request is a chat group"),
    InitiateNotAuthorised = (119, 403, "user is not authorised to initiate the group call"),
    NotAffiliated = (120, 403, "user is not affiliated to this group"),
    JoinNotAuthorised = (121, 403, "user is not authorised to join the group call"),
    TooManyParticipants = (122, 486, "too many participants"),
    SessionExists = (123, 200, "MCPTT session already exists"),
    TooManyPrivateCalls = (124, 486, "maximum number of private calls reached"),
    AutoAnswerNotAuthorised = (125, 403, "user not authorised to make private call with automatic commencement"),
    ManualAnswerNotAuthorised = (126, 403, "user not authorised to make private call with manual commencement"),
    CalleeNotAuthorised = (127, 403, "user not authorised to be called in private call"),
    NoSuchCall = (137, 404, "the indicated group call does not exist"),
    ConferenceNotWatched = (138, 403, "subscription of conference events not allowed"),
    UnknownUser = (141, 404, "user unknown to the participating function"),
    ForcedAnswerNotAuthorised = (143, 403, "not authorised to force auto answer"),
    CalleeNotAllowed = (144, 403, "user not authorised to call this particular user"),
    NoCalledParty = (145, 403, "unable to determine called party"),
    Regrouped = (148, 403, "group is regrouped"),
    InfoPending = (149, 200, "SIP INFO request pending"),
    InvalidCombination = (150, 403, "invalid combinations of data received in MIME body"),
    AmbientNotAuthorised = (154, 403, "user not authorised to make ambient listening call"),
    RemoteGroupCallNotAuthorised = (157, 403, "user not authorised to request a remotely initiated group call"),
    RemotePrivateCallNotAuthorised = (158, 403, "user not authorised to request a remotely initiated private call"),
    RegroupNotAuthorised = (160, 403, "user not authorised to request creation of a regroup"),
    UngroupNotAuthorised = (161, 403, "user not authorised to request removal of a regroup"),
    NoSuchGroupIdentity = (163, 403, "the group identity indicated in the request does not exist"),
    RegroupIdInUse = (165, 403, "group ID for regroup already in use"),
    ConstituentInEmergency = (166, 403, "constituent group is in an emergency call state"),
    RegroupInEmergency = (169, 403, "user is not authorised to remove regroup in an emergency state"),
}

impl Warning {
    /// The value of a `Warning` header (RFC 3261 20.43) from the server whose host name is `host`.
    pub fn header_value(self, host: &str) -> String {
        format!("399 {host} \"{self}\"")
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.number(), self.text())
    }
}

/// The reason in warning 100.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NotAllowed {
    /// The group's settings forbid it.
    GroupDefinition,
    /// The access policy forbids it.
    AccessPolicy,
    /// The server's own policy forbids it.
    LocalPolicy,
    /// The user lacks the right.
    UserAuthorisation,
    /// The server has no pre-established sessions.
    PreEstablishedSession,
}

impl NotAllowed {
    fn text(self) -> &'static str {
        match self {
            Self::GroupDefinition => "function not allowed due to group definition",
            Self::AccessPolicy => "function not allowed due to access policy",
            Self::LocalPolicy => "function not allowed due to local policy",
            Self::UserAuthorisation => "function not allowed due to user authorisation",
            Self::PreEstablishedSession => {
                "function not allowed due to pre-established session not supported"
            }
        }
    }
}
