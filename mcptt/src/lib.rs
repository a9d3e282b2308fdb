//! 3GPP MCPTT bodies and floor packets: encode and decode, for servers and clients alike.
//!
//! The crate keeps no state, makes no decision and touches no socket or clock. Every reader takes
//! untrusted bytes, and every writer gives well-formed output whatever text it is handed.
//!
//! | On the wire | Here |
//! |---|---|
//! | Floor control packets (TS 24.380) | [`floor`] |
//! | `a=fmtp:MCPTT` in SDP | [`FloorParams`] |
//! | The mcptt-info body (TS 24.379 F.1) | [`Info`] |
//! | Location reports (TS 24.379 F.3) and PIDF-LO | [`Location`] |
//! | The callees of a private call (RFC 5366) | [`ResourceList`] |
//! | When to report a location, and requests for one | [`LocationOrder`] |
//! | Affiliation, and a client's settings | [`Affiliations`], [`AnswerMode`] |
//! | Who is in a call (RFC 4575) | [`Conference`] |
//! | Regroups (TS 24.379 F.7) | [`Regroup`] |
//! | Configuration documents (TS 24.481, TS 24.484) | [`documents`] |
//! | Numbered `Warning` texts (TS 24.379 4.4) | [`Warning`] |
//! | Content types, feature tags and other fixed names | [`names`] |

#![cfg_attr(not(test), warn(clippy::indexing_slicing, clippy::string_slice))]

pub mod documents;
pub mod floor;
pub mod names;

mod affiliation;
mod conference;
mod extension;
mod floor_params;
mod indication;
mod info;
mod location;
mod markup;
mod pidf;
mod regroup;
mod reporting;
mod resource_list;
mod settings;
mod warning;
mod xml;

pub use affiliation::{Affiliations, UsableGroup, affiliated_members};
pub use conference::Conference;
pub use extension::{Ambient, Extension, Remote};
pub use floor_params::FloorParams;
pub use indication::{Indication, InvalidCombination, MessageIndication};
pub use info::{FloorState, Info, SessionType, access_token};
pub use location::{Location, ReportType};
pub use regroup::{Regroup, RegroupAction};
pub use reporting::{LocationOrder, ReportCause, Reporting};
pub use resource_list::ResourceList;
pub use settings::AnswerMode;
pub use warning::{NotAllowed, Warning};
pub use xml::{BodyError, Escaped};
