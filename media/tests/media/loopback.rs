//! The thread, on real sockets.

use std::io::IoSliceMut;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};
use pressel_media::*;
use rtc_shared::marshal::Marshal;

use crate::scene::{EMERGENCY, FIRE, NORMAL, rtp, word};

const V4: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
const V6: IpAddr = IpAddr::V6(Ipv6Addr::LOCALHOST);

/// Reached only when a test is failing.
const PATIENCE: Duration = Duration::from_secs(10);

/// Sockets on an even port and the next.
fn pair(ip: IpAddr) -> [UdpSocket; 2] {
    let attempt = |_| {
        let first = UdpSocket::bind((ip, 0)).unwrap();
        let port = first.local_addr().unwrap().port();
        let second = UdpSocket::bind((ip, port ^ 1)).ok()?;
        Some(if port.is_multiple_of(2) { [first, second] } else { [second, first] })
    };
    (0..100).find_map(attempt).unwrap()
}

struct Radio {
    leg: LegId,
    local: LocalPorts,
    audio: UdpSocket,
    floor: UdpSocket,
    _rtcp: UdpSocket,
}

impl Radio {
    fn say(&self, number: u8) {
        let packet = rtp(0, number.into(), u32::from(number) * 160, &word(self.leg, number));
        let to = (self.audio.local_addr().unwrap().ip(), self.local.audio);
        self.audio.send_to(&packet.marshal().unwrap(), to).unwrap();
    }

    /// The next payload, with its DSCP.
    fn hear(&self) -> (Vec<u8>, u8) {
        let (mut bytes, mut control) = ([0; 1500], nix::cmsg_space!(i32, i32));
        let mut buffers = [IoSliceMut::new(&mut bytes)];
        let (fd, flags) = (self.audio.as_raw_fd(), MsgFlags::empty());
        let message = recvmsg::<()>(fd, &mut buffers, Some(&mut control), flags).unwrap();
        let field = match message.cmsgs().unwrap().next() {
            Some(ControlMessageOwned::Ipv4Tos(field)) => field,
            Some(ControlMessageOwned::Ipv6TClass(field)) => field as u8,
            other => panic!("no marking in {other:?}"),
        };
        let length = message.bytes;
        (bytes[12..length].to_vec(), field >> 2)
    }
}

struct Server {
    plane: Plane,
    ports: Ports,
    woken: Receiver<()>,
    legs: u64,
}

impl Server {
    fn start(address: IpAddr) -> Self {
        Self::with_threads(address, 1)
    }

    fn with_threads(address: IpAddr, threads: usize) -> Self {
        let mut settings = Settings::new(address, 29000..=29999);
        (settings.dscp.emergency, settings.threads) = (44, threads);
        let (wake, woken) = mpsc::channel();
        let (plane, ports) = Plane::start(settings, move || _ = wake.send(())).unwrap();
        Self { plane, ports, woken, legs: 0 }
    }

    fn join(&mut self, ip: IpAddr) -> Radio {
        let ([audio, _rtcp], floor) = (pair(ip), UdpSocket::bind((ip, 0)).unwrap());
        audio.set_read_timeout(Some(PATIENCE)).unwrap();
        floor.set_read_timeout(Some(PATIENCE)).unwrap();
        match ip {
            IpAddr::V4(_) => setsockopt(&audio, sockopt::IpRecvTos, &true).unwrap(),
            IpAddr::V6(_) => setsockopt(&audio, sockopt::Ipv6RecvTClass, &true).unwrap(),
        }
        self.legs += 1;
        let leg = LegId(self.legs);
        let (address, floor_address) = (audio.local_addr().unwrap(), floor.local_addr().ok());
        let remote =
            Remote { audio: address, floor: floor_address, signalling_ip: ip, nat_port: None };
        let local = self.ports.connect(leg, remote).unwrap();
        let spec = LegSpec::new(local, remote, Codec::Pcmu, 0, 1, Style::Radio);
        self.plane
            .push([Command::Connect { leg, spec }, Command::Listen { leg, channel: Some(FIRE) }]);
        Radio { leg, local, audio, floor, _rtcp }
    }

    fn grant(&self, talker: &Radio) {
        let (leg, since) = (talker.leg, Instant::now());
        self.plane.push([Command::Grant { channel: FIRE, leg, rank: NORMAL, since, echo: false }]);
    }

    fn event(&self) -> Event {
        loop {
            match self.plane.poll_event() {
                Some(event) => return event,
                None => self.woken.recv_timeout(PATIENCE).unwrap(),
            }
        }
    }
}

#[test]
fn voice_arrives_marked_with_its_class_over_ipv4_and_ipv6() {
    for ip in [V4, V6] {
        let mut server = Server::start(ip);
        let radios: Vec<_> = (0..70).map(|_| server.join(ip)).collect();
        let (alice, listeners) = radios.split_first().unwrap();
        server.grant(alice);
        alice.say(0);
        assert!(listeners.iter().all(|radio| radio.hear() == (word(alice.leg, 0), 46)));
        server.plane.push([Command::Rerank { channel: FIRE, rank: EMERGENCY }]);
        alice.say(1);

        assert!(listeners.iter().all(|radio| radio.hear() == (word(alice.leg, 1), 44)));
        assert!(matches!(server.event(), Event::Audio { leg, .. } if leg == alice.leg));
    }
}

#[test]
fn with_several_threads_each_listener_still_gets_every_packet_in_order_and_marked() {
    let mut server = Server::with_threads(V4, 4);
    let radios: Vec<_> = (0..200).map(|_| server.join(V4)).collect();
    let (alice, listeners) = radios.split_first().unwrap();
    server.grant(alice);
    for (words, dscp) in [(0..3, 46), (3..6, 44)] {
        words.clone().for_each(|number| alice.say(number));
        for number in words {
            assert!(listeners.iter().all(|it| it.hear() == (word(alice.leg, number), dscp)));
        }
        server.plane.push([Command::Rerank { channel: FIRE, rank: EMERGENCY }]);
    }
}

#[test]
fn a_listener_that_cannot_be_sent_to_costs_the_others_nothing() {
    let mut server = Server::start(V4);
    let [alice, before, _wrong_family, after] = [V4, V4, V6, V4].map(|ip| server.join(ip));
    server.grant(&alice);
    alice.say(0);

    assert_eq!((before.hear().0, after.hear().0), (word(alice.leg, 0), word(alice.leg, 0)));
    // The media thread may still be sending. It looks at the relay only when it has done.
    let (count, counted) = std::sync::mpsc::channel();
    server
        .plane
        .inspect(move |relay| _ = count.send(relay.counters().dropped(Dropped::SendFailed)));
    assert_eq!(counted.recv(), Ok(1));
}

#[test]
fn floor_packets_go_both_ways_in_order_and_outlive_their_leg() {
    let mut server = Server::start(V4);
    let Radio { leg, local, floor, .. } = &server.join(V4);
    let (leg, ours) = (*leg, SocketAddr::new(V4, local.floor.unwrap()));
    floor.send_to(b"request", ours).unwrap();
    assert_eq!(server.event(), Event::Floor { leg, bytes: b"request"[..].into() });
    server.ports.release(leg);
    (0..100).for_each(|n| server.plane.push([Command::Floor { leg, bytes: vec![n].into() }]));
    server.plane.push([Command::Close { leg }]);

    for n in 0..100 {
        let mut byte = [0];
        assert_eq!((floor.recv_from(&mut byte).unwrap(), byte), ((1, ours), [n]));
    }
}

#[test]
fn a_command_behind_thousands_of_others_is_not_lost() {
    let mut server = Server::start(V4);
    let [alice, bob] = [V4; 2].map(|ip| server.join(ip));
    (0..20_000).for_each(|_| server.plane.push([Command::Release { channel: FIRE }]));
    server.plane.push([Command::Floor { leg: alice.leg, bytes: b"last"[..].into() }]);
    assert_eq!(alice.floor.recv(&mut [0; 8]).unwrap(), 4);
    server.grant(&alice);
    alice.say(0);

    assert_eq!(bob.hear().0, word(alice.leg, 0));
}

#[test]
fn a_busy_range_stops_the_start_and_says_why() {
    let Server { plane, mut ports, .. } = Server::start(V4);
    let port = ports.reserve(LegId(1), V4, false).unwrap().audio;
    let settings = Settings::new(V4, port..=port + 1);

    let error = Plane::start(settings, || {}).err().unwrap().to_string();
    assert!(error.contains(&format!("{port}-{} on 127.0.0.1: Address already in use", port + 1)));
    assert!(plane.is_running());
}

#[test]
fn dropping_the_plane_ends_its_thread() {
    let Server { plane, woken, .. } = Server::start(V4);
    drop(plane);

    assert_eq!(woken.try_recv(), Ok(()));
    assert_eq!(woken.try_recv(), Err(mpsc::TryRecvError::Disconnected));
}
