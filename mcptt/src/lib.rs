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
//! | Numbered `Warning` texts (TS 24.379 4.4) | [`Warning`] |
//! | Content types, feature tags and other fixed names | [`names`] |

#![cfg_attr(not(test), warn(clippy::indexing_slicing, clippy::string_slice))]

pub mod floor;
pub mod names;

mod floor_params;
mod indication;
mod info;
mod location;
mod pidf;
mod resource_list;
mod warning;
mod xml;

pub use floor_params::FloorParams;
pub use indication::{Indication, InvalidCombination, MessageIndication};
pub use info::{FloorState, Info, SessionType};
pub use location::{Location, ReportType};
pub use resource_list::ResourceList;
pub use warning::{NotAllowed, Warning};
pub use xml::{BodyError, Escaped};
