//! Borrowed views of header values.

mod name_addr;
mod params;
pub(crate) mod syntax;
mod uri;
mod via;

pub use name_addr::NameAddr;
pub use params::Params;
pub use uri::{Scheme, Uri};
pub use via::Via;
