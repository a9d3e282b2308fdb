//! The floor control options that SDP negotiates (TS 24.380 clauses 12 and 14).

use std::fmt;

/// The value of `a=fmtp:MCPTT`, such as `mc_queueing;mc_priority=5`.
///
/// The default has no parameter and displays as nothing: leave the attribute out then.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FloorParams {
    /// `mc_queueing`: requests may be queued.
    pub queueing: bool,
    /// `mc_priority`: the highest floor priority wanted or, in an answer, allowed.
    pub priority: Option<u8>,
    /// `mc_granted`: an offerer can take a grant in the answer; an answerer grants the floor.
    pub granted: bool,
    /// `mc_implicit_request`: an offerer asks for the floor; an answerer has taken the request.
    pub implicit_request: bool,
    /// `mc_ssrc`: the audio SSRC for a client whose implicit request was taken.
    pub ssrc: Option<u32>,
    /// `mc_floor_ssrc`: the SSRC that the other side is to put in its floor packets.
    pub floor_ssrc: Option<u32>,
}

impl FloorParams {
    /// Reads what follows `a=fmtp:MCPTT`. Unknown names and unreadable numbers are skipped.
    pub fn parse(value: &str) -> Self {
        let mut params = Self::default();
        // The standard's grammar separates with a colon, and its examples with a semicolon.
        for param in value.split([';', ':']) {
            let (name, value) = param.split_once('=').unwrap_or((param, ""));
            let value = value.trim();
            let set = value != "0";
            match name.trim().to_ascii_lowercase().as_str() {
                "mc_queueing" => params.queueing = set,
                "mc_priority" => params.priority = value.parse().ok(),
                "mc_granted" => params.granted = set,
                "mc_implicit_request" => params.implicit_request = set,
                "mc_ssrc" => params.ssrc = value.parse().ok(),
                "mc_floor_ssrc" => params.floor_ssrc = value.parse().ok(),
                _ => {}
            }
        }
        params
    }
}

impl fmt::Display for FloorParams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let params = [
            self.queueing.then(|| "mc_queueing".to_owned()),
            self.priority.map(|priority| format!("mc_priority={priority}")),
            self.granted.then(|| "mc_granted".to_owned()),
            self.implicit_request.then(|| "mc_implicit_request".to_owned()),
            self.ssrc.map(|ssrc| format!("mc_ssrc={ssrc}")),
            self.floor_ssrc.map(|ssrc| format!("mc_floor_ssrc={ssrc}")),
        ];
        f.write_str(&params.into_iter().flatten().collect::<Vec<_>>().join(";"))
    }
}
