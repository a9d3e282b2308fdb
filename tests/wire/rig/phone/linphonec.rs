//! linphonec 5.1. It records what it would play, after its jitter buffer and in real time.

use std::path::Path;
use std::process::Command;

use super::{Codec, Make, Setup};

pub(super) const MAKE: Make = Make {
    name: "linphonec",
    install,
    preamble: &["soundcard use files", "play microphone.wav", "record heard.wav", "status hook"],
    dial: "call ",
    press: "",
    answer: "answer",
    hang_up: "terminate",
    ready: "hook=",
    ringing: "Receiving new incoming call",
    connected: "Media streams established",
    ended: " ended (No error)",
    earpiece: "heard.wav",
};

/// Name, clock rate and channels of the codecs that may be on.
const CODECS: [(&str, u32, u8); 7] = [
    ("opus", 48000, 2),
    ("speex", 16000, 1),
    ("speex", 8000, 1),
    ("PCMU", 8000, 1),
    ("PCMA", 8000, 1),
    ("G729", 8000, 1),
    ("G722", 8000, 1),
];

fn install(setup: &Setup, folder: &Path) -> Command {
    let Setup { user, password, server, domain, login, port, transport, .. } = setup;
    let [udp, tcp, tls] = ["udp", "tcp", "tls"].map(|it| if it == *transport { *port } else { 0 });
    let (ip, authority) = (setup.address().ip(), setup.authority.display());
    let (ipv6, srtp) = (u8::from(ip.is_ipv6()), u8::from(setup.srtp));
    let encryption = if setup.srtp { "srtp" } else { "none" };
    let (info, events) = (u8::from(setup.keys_by_info), u8::from(!setup.keys_by_info));
    let [audio, video, text] = [10, 12, 14].map(|offset| port + offset);
    let codecs = setup.codec.map(only).unwrap_or_default();
    // With `auto_net_state_mon` it decides after 5 s that a loopback-only network is down.
    let config = format!(
        "[sip]
sip_port={udp}
sip_tcp_port={tcp}
sip_tls_port={tls}
bind_address={ip}
use_ipv6={ipv6}
root_ca={authority}
media_encryption={encryption}
media_encryption_mandatory={srtp}
auto_net_state_mon=0
default_proxy=0
register_only_when_network_is_up=0
use_rfc2833={events}
use_info={info}
[net]
firewall_policy=0
dns_srv_enabled=0
dns_search_enabled=0
[rtp]
audio_rtp_port={audio}
video_rtp_port={video}
text_rtp_port={text}
[sound]
echocancellation=0
[misc]
version_check_url_root=
[auth_info_0]
username={user}
userid={login}
passwd={password}
realm={domain}
[proxy_0]
reg_proxy=<sip:{server};transport={transport}>
reg_route=<sip:{server};transport={transport};lr>
reg_identity=sip:{user}@{domain}
reg_expires=600
reg_sendregister=1
publish=0
{codecs}"
    );
    std::fs::write(folder.join("linphonerc"), config).unwrap();
    // Without this folder it starts, but never sends SIP.
    std::fs::create_dir_all(folder.join(".local/share/linphone")).unwrap();
    let mut command = Command::new("linphonec");
    command.args(["-c", "linphonerc"]).args((!setup.rings).then_some("-a"));
    command.env_remove("XDG_DATA_HOME").env_remove("XDG_CONFIG_HOME");
    command
}

fn only(codec: Codec) -> String {
    let section = |(index, &(name, rate, channels)): (usize, &(&str, u32, u8))| {
        let on = u8::from((name, rate) == codec.in_sdp());
        format!(
            "[audio_codec_{index}]\nmime={name}\nrate={rate}\nchannels={channels}\nenabled={on}\n"
        )
    };
    CODECS.iter().enumerate().map(section).collect()
}
