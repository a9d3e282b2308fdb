//! Messages to send.

mod request;
mod response;
mod text;

pub(crate) use request::MAGIC_COOKIE;
pub use request::RequestBuilder;
pub use response::ResponseBuilder;
pub(crate) use response::{ResponseWriter, write_via_line};
pub(crate) use text::Text;
pub use text::{escaped, quoted};
