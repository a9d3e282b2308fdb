//! The JSON of Npcf_PolicyAuthorization (TS 29.514 5.6).

use std::net::SocketAddr;

use serde_json::{Value, json};

use super::{Bearer, Ends};

/// Features 5, 9, 12, 17 and 28 of clause 5.8: IMS_SBI, MCPTT, MCPTT-Preemption,
/// AuthorizationWithRequiredQoS and PatchCorrection.
const FEATURES: &str = "8010910";
/// The Resource-Priority namespace (RFC 8101) that marks a session as MCPTT.
const MCPTT_ID: &str = "mcpttp";

/// An AppSessionContext.
pub(super) fn create(bearer: &Bearer, kbps: u32, notices: &str) -> Value {
    let mut data = data(bearer, kbps);
    let device = bearer.streams.audio.device.ip();
    data[if device.is_ipv4() { "ueIpv4" } else { "ueIpv6" }] = json!(device);
    data["notifUri"] = json!(notices);
    data["suppFeat"] = json!(FEATURES);
    json!({ "ascReqData": data })
}

/// A merge patch (RFC 7396). Open5GS takes what is left out as zero, so it repeats everything.
pub(super) fn update(before: &Bearer, after: &Bearer, kbps: u32) -> Value {
    let mut data = data(after, kbps);
    if before.level.qos_reference.is_some() {
        data["medComponents"]["1"]["qosReference"] = json!(after.level.qos_reference);
    }
    json!({ "ascReqData": data })
}

/// Floor control shares the audio's component: Open5GS refuses the media type APPLICATION.
fn data(Bearer { streams, level }: &Bearer, kbps: u32) -> Value {
    let next = |it: SocketAddr| SocketAddr::new(it.ip(), it.port().saturating_add(1));
    let rtcp = Ends { server: next(streams.audio.server), device: next(streams.audio.device) };
    // The unit's case matters: "kbps" would be read as bits.
    let (rate, priority) = (format!("{kbps} Kbps"), format!("PRIO_{}", level.res_prio));
    let mut audio = json!({
        "medCompN": 1,
        "medType": "AUDIO",
        "fStatus": "ENABLED",
        "marBwDl": rate,
        "marBwUl": rate,
        "resPrio": priority,
        "preemptCap": if level.may_preempt { "MAY_PREEMPT" } else { "NOT_PREEMPT" },
        "preemptVuln": if level.preemptable { "PREEMPTABLE" } else { "NOT_PREEMPTABLE" },
        "medSubComps": { "1": flow(1, streams.audio), "2": flow(2, rtcp) },
    });
    audio["medSubComps"]["2"]["flowUsage"] = json!("RTCP");
    if let Some(floor) = streams.floor {
        audio["medSubComps"]["3"] = flow(3, floor);
    }
    if let Some(reference) = &level.qos_reference {
        audio["qosReference"] = json!(reference);
    }
    json!({ "mcpttId": MCPTT_ID, "resPrio": priority, "medComponents": { "1": audio } })
}

/// Both directions of one stream, as IP filter rules (TS 29.214 5.3.8). `out` is to the device.
fn flow(number: u8, Ends { server, device }: Ends) -> Value {
    let [server, device] = [server, device].map(|end| format!("{} {}", end.ip(), end.port()));
    let rules = [
        format!("permit out 17 from {server} to {device}"),
        format!("permit in 17 from {device} to {server}"),
    ];
    json!({ "fNum": number, "fDescs": rules })
}
