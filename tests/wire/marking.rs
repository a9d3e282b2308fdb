//! The DSCP of voice, as the kernel reports it to a listener.

use std::io::IoSliceMut;
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::time::Duration;

use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};

use crate::rig::{Server, users};

/// Reached only when the test is failing.
const PATIENCE: Duration = Duration::from_secs(30);

/// A phone in a call with the group `fire`. No softphone tells what marking it received.
struct Phone {
    sip: UdpSocket,
    audio: UdpSocket,
    /// From, To and Call-ID.
    dialog: String,
    requests: u32,
    frames: u8,
}

impl Phone {
    fn dial(server: &Server, name: &str) -> Self {
        let [sip, audio] = [(); 2].map(|()| {
            let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
            socket.set_read_timeout(Some(PATIENCE)).unwrap();
            socket
        });
        sip.connect(server.sip()).unwrap();
        setsockopt(&audio, sockopt::IpRecvTos, &true).unwrap();
        let offer = format!(
            "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio {} RTP/AVP 0\r\n",
            audio.local_addr().unwrap().port()
        );
        let from = format!("From: <sip:{name}@ptt.test>;tag=1\r\nCall-ID: {name}");
        let dialog = format!("{from}\r\nTo: <sip:fire@ptt.test>");
        let mut phone = Self { sip, audio, dialog, requests: 0, frames: 0 };

        let answer = phone.ask("INVITE", "application/sdp", &offer);
        let after = |start| answer.lines().find_map(|line| line.strip_prefix(start)).unwrap();
        let port = after("m=audio ").split(' ').next().unwrap().parse().unwrap();
        phone.audio.connect(SocketAddr::from((server.ip, port))).unwrap();
        phone.dialog = format!("{from}\r\nTo: {}", after("To: "));
        phone.send("ACK", "text/plain", "");
        phone
    }

    fn send(&self, method: &str, content_type: &str, body: &str) {
        let (Self { dialog, requests, .. }, at) = (self, self.sip.local_addr().unwrap());
        let request = format!(
            "{method} sip:fire@ptt.test SIP/2.0\r\n\
             Via: SIP/2.0/UDP {at};branch=z9hG4bK{method}{requests}\r\n\
             {dialog}\r\nCSeq: {requests} {method}\r\nContact: <sip:{at}>\r\n\
             Content-Type: {content_type}\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        self.sip.send(request.as_bytes()).unwrap();
    }

    /// Returns the 200.
    fn ask(&mut self, method: &str, content_type: &str, body: &str) -> String {
        self.requests += 1;
        self.send(method, content_type, body);
        let cseq = format!("CSeq: {} {method}", self.requests);
        loop {
            let mut bytes = [0; 4096];
            let length = self.sip.recv(&mut bytes).unwrap();
            let message = String::from_utf8_lossy(&bytes[..length]);
            if message.starts_with("SIP/2.0 200") && message.contains(&cseq) {
                return message.into();
            }
        }
    }

    fn press(&mut self, keys: &str) {
        for key in keys.chars() {
            self.ask("INFO", "application/dtmf-relay", &format!("Signal={key}\r\n"));
        }
    }

    /// The DSCP with which `listener` gets what this phone says next. A first frame goes ahead,
    /// since it may overtake an order that the media thread has just been given.
    fn marking_at(&mut self, listener: &Self) -> u8 {
        listener.hear(self.say());
        listener.hear(self.say())
    }

    fn say(&mut self) -> [u8; 160] {
        self.frames += 1;
        let (payload, time) = ([self.frames; 160], u32::from(self.frames) * 160);
        let packet = [&[0x80, 0, 0, self.frames][..], &time.to_be_bytes(), &[7; 4], &payload];
        self.audio.send(&packet.concat()).unwrap();
        payload
    }

    fn hear(&self, payload: [u8; 160]) -> u8 {
        // Ten seconds of tones and silence.
        let marking = (0..500).find_map(|_| {
            let (mut bytes, mut control) = ([0; 172], nix::cmsg_space!(i32));
            let mut buffers = [IoSliceMut::new(&mut bytes)];
            let (fd, flags) = (self.audio.as_raw_fd(), MsgFlags::empty());
            let message = recvmsg::<()>(fd, &mut buffers, Some(&mut control), flags).unwrap();
            let Some(ControlMessageOwned::Ipv4Tos(tos)) = message.cmsgs().unwrap().next() else {
                panic!("the kernel gave no TOS")
            };
            (bytes[12..] == payload).then_some(tos >> 2)
        });
        marking.expect("the frame never came")
    }
}

#[test]
fn a_groups_marking_changes_in_mid_burst_and_gives_way_to_an_emergencys() {
    let server = Server::start(&format!(
        "trusted-peers = [\"127.0.0.1\"]\n[media.dscp]\nemergency = 44\n{}rights = [\"dispatch\"]\n\
         [[group]]\nname = \"fire\"\nkind = \"chat\"\ndscp = 34\nmembers = [\"alice\", \"bob\"]\n",
        users(&["alice", "bob", "dana"])
    ));
    let (mut alice, bob) = (Phone::dial(&server, "alice"), Phone::dial(&server, "bob"));
    alice.press("*");
    assert_eq!(alice.marking_at(&bob), 34);

    let change = Some(r#"{"dscp": 26}"#);
    assert_eq!(server.http("PATCH", "/api/v1/groups/fire", Some("dana"), change).0, 200);
    assert_eq!(alice.marking_at(&bob), 26);

    alice.press("91");
    assert_eq!(alice.marking_at(&bob), 44);
}
