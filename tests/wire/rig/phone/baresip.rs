//! baresip 1.0. It records each packet as it is decoded, so its recording has no pauses in it.

use std::path::Path;
use std::process::Command;

use super::{Codec, MICROPHONE, Make, PORTS, Setup};

pub(super) const MAKE: Make = Make {
    name: "baresip",
    install,
    preamble: &[],
    dial: "/dial ",
    press: "/sndcode ",
    answer: "/accept",
    hang_up: "/hangup",
    ready: "baresip is ready",
    ringing: "Incoming call from",
    connected: "Call established",
    ended: "session closed: Connection reset by peer",
    earpiece: "-dec.wav",
};

fn install(setup: &Setup, folder: &Path) -> Command {
    assert!(!setup.keys_by_info, "baresip 1.0 cannot send keys by INFO");
    let Setup { user, password, server, domain, login, port, transport, .. } = setup;
    let (first_rtp, last_rtp) = (port + 10, port + PORTS - 1);
    let (module, codecs) = match setup.codec {
        None => ("g711", ""),
        Some(Codec::Pcmu) => ("g711", ";audio_codecs=PCMU"),
        Some(Codec::Pcma) => ("g711", ";audio_codecs=PCMA"),
        Some(Codec::G722) => ("g722", ""),
        Some(Codec::Opus) => ("opus", ""),
        Some(Codec::AmrWb) => ("amr", ";audio_codecs=AMR-WB/16000"),
        Some(Codec::Gsm) => ("gsm", ""),
    };
    // Without `net_interface` it does nothing on a machine that has only loopback.
    let (address, ip) = (setup.address(), setup.address().ip());
    let tls = if *transport == "tls" {
        format!("sip_cafile {}", setup.authority.display())
    } else {
        String::new()
    };
    let config = format!(
        "sip_listen {address}
net_interface {ip}
{tls}
rtp_ports {first_rtp}-{last_rtp}
audio_source aufile,{MICROPHONE}
audio_player aubridge,nil
audio_alert aubridge,alert
jitter_buffer_delay 5-10
opus_stereo no
opus_sprop_stereo no
snd_path .
module_path /usr/lib/baresip/modules
module stdio.so
module {module}.so
module srtp.so
module aufile.so
module aubridge.so
module sndfile.so
module_tmp uuid.so
module_tmp account.so
module_app contact.so
module_app menu.so
"
    );
    let answer = if setup.rings { "manual" } else { "auto" };
    let srtp = if setup.srtp { ";mediaenc=srtp-mand" } else { "" };
    let account = format!(
        "<sip:{user}@{domain}>;auth_user={login};auth_pass={password};outbound=\"sip:{server};transport={transport}\"\
         ;regint=600;answermode={answer}{codecs}{srtp}\n"
    );
    for (name, text) in [("config", &*config), ("accounts", &account), ("contacts", "")] {
        std::fs::write(folder.join(name), text).unwrap();
    }
    let mut command = Command::new("stdbuf");
    command.args(["-oL", "baresip", "-f", "."]);
    command
}
