//! The headers by which a core's charging records are matched with one another (RFC 7315 4.5, 4.6).

use pressel_sip::{Envelope, Params, RequestBuilder, ResponseBuilder};

use crate::control::context::Context;
use crate::store::records::Subscriber;

const VECTOR: &str = "P-Charging-Vector";
const FUNCTIONS: &str = "P-Charging-Function-Addresses";
/// Bytes of either. Real ones take under 200.
const MAX_HEADER: usize = 512;

fn vector(request: &Envelope) -> Option<(&str, Params<'_>)> {
    let (first, rest) = Params::split(request.header(VECTOR).filter(|it| it.len() <= MAX_HEADER)?);
    let (name, icid) = first.split_once('=')?;
    name.trim().eq_ignore_ascii_case("icid-value").then_some((icid.trim(), rest))
}

/// The IMS charging identifier of a request.
pub(crate) fn icid(request: &Envelope) -> Option<&str> {
    vector(request).map(|(icid, _)| icid).filter(|icid| !icid.is_empty())
}

/// Where a subscriber's charging records go.
pub(crate) fn functions(request: &Envelope) -> Option<&str> {
    request.header(FUNCTIONS).filter(|it| it.len() <= MAX_HEADER)
}

/// Gives a request's vector back to its sender, with the server named as the terminating side.
pub(crate) fn echo(cx: &Context, response: ResponseBuilder) -> ResponseBuilder {
    let Some((icid, rest)) = vector(response.request()) else { return response };
    let origin = rest.get("orig-ioi").map(|it| format!(";orig-ioi={it}")).unwrap_or_default();
    let value = format!("icid-value={icid}{origin};term-ioi={}", cx.directory.domain());
    response.header(VECTOR, value)
}

/// Marks a request that goes to `subscriber` through their core.
pub(crate) fn mark(
    cx: &Context,
    request: RequestBuilder,
    subscriber: &Subscriber,
    icid: &str,
) -> RequestBuilder {
    let domain = cx.directory.domain();
    let request = request.header(VECTOR, format_args!("icid-value={icid};orig-ioi={domain}"));
    subscriber.charging.iter().fold(request, |request, it| request.header(FUNCTIONS, it))
}
