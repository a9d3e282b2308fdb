//! The fixed names that mark a SIP message, or one of its bodies, as MCPTT (TS 24.379).

/// Content type of an [`Info`](crate::Info) body.
pub const INFO_TYPE: &str = "application/vnd.3gpp.mcptt-info+xml";
/// Content type of a location report: [`Location::from_report`](crate::Location::from_report).
pub const LOCATION_TYPE: &str = "application/vnd.3gpp.mcptt-location-info+xml";
/// Content type of PIDF-LO: [`Location::from_pidf`](crate::Location::from_pidf).
pub const PIDF_TYPE: &str = "application/pidf+xml";
/// Content type of a [`ResourceList`](crate::ResourceList) body.
pub const RESOURCE_LISTS_TYPE: &str = "application/resource-lists+xml";
/// Content type of a client's settings: [`AnswerMode`](crate::AnswerMode).
pub const SETTINGS_TYPE: &str = "application/poc-settings+xml";
/// Content type of a [`Conference`](crate::Conference) body.
pub const CONFERENCE_TYPE: &str = "application/conference-info+xml";
/// Content type of a [`Regroup`](crate::Regroup) body.
pub const REGROUP_TYPE: &str = "application/vnd.3gpp.mcptt-regroup+xml";
/// Content type of the filter in a SUBSCRIBE.
pub const FILTER_TYPE: &str = "application/simple-filter+xml";
/// Content type of [`documents::diff`](crate::documents::diff).
pub const XCAP_DIFF_TYPE: &str = "application/xcap-diff+xml";

/// The `Expires` of what a client publishes for as long as it likes.
pub const FOR_EVER: u32 = u32::MAX;

/// The service identifier, for `P-Preferred-Service` and `P-Asserted-Service`.
pub const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";
/// The feature tag that an MCPTT client or server has in its `Contact`.
pub const FEATURE_TAG: &str = "+g.3gpp.mcptt";
/// Both feature tags, to append to a `Contact` value. A server also appends `;isfocus`.
pub const CONTACT_TAGS: &str =
    r#";+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt""#;
/// The values of the two `Accept-Contact` headers of an MCPTT request.
pub const ACCEPT_CONTACT: [&str; 2] = [
    "*;+g.3gpp.mcptt;require;explicit",
    r#"*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit"#,
];
/// The `Info-Package` (RFC 6086) of an INFO request that carries an [`Info`](crate::Info) body.
pub const INFO_PACKAGE: &str = "g.3gpp.mcptt-info";

/// Pressel's own header, in the 200 to a REGISTER: the user's rights that the device enforces.
pub const RIGHTS_HEADER: &str = "Pressel-Rights";
/// The right to talk from radio to radio, as that header has it.
pub const OFF_NETWORK: &str = "off-network";
/// The `Alert-Info` with which a client is told to show nothing (TS 24.379 11.1.6).
pub const NO_ALERT: &str = "<file:///dev/null>";
