//! Real phones at the S-CSCF in deploy/kamailio, with the config that is shipped beside it.

use std::net::{SocketAddr, UdpSocket};
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use md5::{Digest, Md5};
use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::{Process, Server};

const DOMAIN: &str = "ims.test";
const CONFIG: &str = include_str!("../../../deploy/kamailio/pressel.toml");

/// Its ports are fixed, so there is one at a time.
struct Core {
    process: Process,
    _turn: MutexGuard<'static, ()>,
}

impl Core {
    fn start(server: &Server) -> (Self, SocketAddr) {
        let mut run = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/kamailio/run"));
        static PORTS: Mutex<()> = Mutex::new(());
        let _turn = PORTS.lock().unwrap_or_else(PoisonError::into_inner);
        let process = Process::start("Kamailio", run.env("PRESSEL", server.sip().to_string()));
        let core = Self { process, _turn };
        let ready = core.process.wait_for(&["The S-CSCF is ready"]);
        (core, ready.rsplit(' ').next().unwrap().parse().unwrap())
    }

    /// The charging identifier with which the S-CSCF passed on a request.
    fn charged(&self, request: &str, to: &str) -> String {
        let line = self.process.wait_for(&[request, &format!(" to {to}")]);
        line.split_once("icid-value=").unwrap().1.split(';').next().unwrap().into()
    }
}

/// Killed outright, the script would leave Kamailio running.
impl Drop for Core {
    fn drop(&mut self) {
        self.process.signal(Signal::SIGTERM);
        self.process.finish();
    }
}

#[test]
fn two_phones_at_kamailios_s_cscf_hold_a_group_call_and_one_raises_an_emergency() {
    let server = Server::start(&CONFIG.replace("[sip]\n", ""));
    let (core, address) = Core::start(&server);
    let alice = Phone::baresip(&server, "001010000000001").behind(address, DOMAIN);
    let bob = Phone::linphonec(&server, "001010000000002").behind(address, DOMAIN);
    let (alice, bob) = (alice.playing(Chatter(Alice)).start(), bob.playing(Chatter(Bob)).start());
    // Bob is listed only by his number, which Kamailio gives in a malformed P-Associated-URI.
    for user in ["alice", "bob"] {
        server.process.wait_for(&[
            " registered",
            &format!("user=\"{user}\""),
            &address.to_string(),
        ]);
    }

    alice.call("100");
    bob.wait_until_connected();
    assert_eq!(
        core.charged("terminating INVITE", "sip:001010000000002@"),
        core.charged("originating INVITE", "sip:100@")
    );
    alice.press("*");
    bob.shows("alice is talking on fire");
    bob.hears(&[Voice(Alice)]);

    bob.press("91");
    alice.shows("EMERGENCY on fire, raised by bob");
    alice.hears(&[Voice(Bob)]);
    let fire = server.api("groups/fire", crate::rig::OPERATOR);
    assert_eq!((&fire["condition"], &fire["talker"]), (&json!("emergency"), &json!("bob")));

    // Each BYE finds its way by the route that the S-CSCF recorded.
    server.process.signal(Signal::SIGTERM);
    [alice, bob].iter().for_each(Phone::wait_until_ended);
}

/// A subscriber who writes their own SIP.
struct Subscriber {
    socket: UdpSocket,
    name: &'static str,
}

impl Subscriber {
    /// With no `contact`, their own address is registered.
    fn register(core: SocketAddr, name: &'static str, contact: Option<&str>) -> Self {
        let socket = UdpSocket::bind("127.0.0.3:0").unwrap();
        socket.connect(core).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let own = format!("sip:{name}@{}", socket.local_addr().unwrap());
        let (phone, uri) = (Self { socket, name }, format!("sip:{DOMAIN}"));
        let contact = contact.unwrap_or(&own);
        let lines = format!("To: <sip:{name}@{DOMAIN}>\r\nContact: <{contact}>\r\nExpires: 600");
        let md5 = |text: String| format!("{:x}", Md5::digest(text));
        let secret = md5(format!("{name}@{DOMAIN}:{DOMAIN}:secret"));
        let subject = md5(format!("REGISTER:{uri}"));
        let mut answer = phone.ask(("REGISTER", &uri), name, &lines);
        // On a busy machine Kamailio may challenge more than once.
        for _ in 0..3 {
            let Some((_, rest)) =
                answer.strip_prefix("SIP/2.0 401").and(answer.split_once("nonce=\""))
            else {
                break;
            };
            let nonce = rest.split('"').next().unwrap();
            let response = md5(format!("{secret}:{nonce}:00000001:c:auth:{subject}"));
            let lines = format!(
                "{lines}\r\nAuthorization: Digest username=\"{name}@{DOMAIN}\", realm=\"{DOMAIN}\", \
                 nonce=\"{nonce}\", uri=\"{uri}\", response=\"{response}\", cnonce=\"c\", qop=auth, nc=00000001"
            );
            answer = phone.ask(("REGISTER", &uri), name, &lines);
        }
        assert!(answer.starts_with("SIP/2.0 200"), "{answer}");
        phone
    }

    /// Returns the final response.
    fn ask(&self, (method, uri): (&str, &str), from: &str, lines: &str) -> String {
        static SERIAL: AtomicU32 = AtomicU32::new(1);
        let (at, n) = (self.socket.local_addr().unwrap(), SERIAL.fetch_add(1, Ordering::Relaxed));
        let cseq = format!("CSeq: {n} {method}");
        let request = format!(
            "{method} {uri} SIP/2.0\r\nVia: SIP/2.0/UDP {at};branch=z9hG4bK{n}\r\n{cseq}\r\n\
             From: <sip:{from}@{DOMAIN}>;tag=1\r\nCall-ID: {}\r\n{lines}\r\nContent-Length: 0\r\n\r\n",
            self.name
        );
        self.socket.send(request.as_bytes()).unwrap();
        let mut received = std::iter::repeat_with(|| {
            let mut bytes = [0; 4096];
            let length = self.socket.recv(&mut bytes).unwrap();
            String::from_utf8_lossy(&bytes[..length]).into_owned()
        });
        let is_final = |it: &String| it.starts_with("SIP/2.0 ") && !it.starts_with("SIP/2.0 1");
        received.find(|it| is_final(it) && it.contains(&cseq)).unwrap()
    }
}

#[test]
fn no_subscriber_of_the_s_cscf_can_raise_an_emergency_in_anothers_name() {
    let server = Server::start(&CONFIG.replace("[sip]\n", ""));
    let (_core, address) = Core::start(&server);
    let (alices, emergency) = ("001010000000001", format!("sip:emergency@{}", server.sip()));
    let alice = Subscriber::register(address, alices, None);
    let carol = Subscriber::register(address, "001010000000003", Some(&emergency));

    let in_dialog = format!("To: <{emergency}>;tag=;tag=x\r\nRoute: <sip:{address};lr>");
    let forged = carol.ask(("INVITE", &emergency), alices, &in_dialog);
    assert!(forged.starts_with("SIP/2.0 400"), "{forged}");

    let carols = format!("sip:{}@{DOMAIN}", carol.name);
    for callee in [&*carols, "tel:+15550103"] {
        let answer = alice.ask(("INVITE", callee), alices, &format!("To: <{callee}>"));
        assert!(!answer.starts_with("SIP/2.0 2"), "{answer}");
    }
    assert_eq!(server.api("groups/fire", crate::rig::OPERATOR)["condition"], json!("normal"));
    assert!(!server.process.output().contains(r#"to="emergency""#));
}
