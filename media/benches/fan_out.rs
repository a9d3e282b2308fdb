//! CPU time for each packet delivered: the media thread beside a bare `sendmmsg` loop.
//!
//! Both send 20 ms of G.711 every 20 ms to the same sockets on loopback, in alternate rounds.
//! Only the sending thread's time is counted, and only packets that arrived.

#[cfg(target_os = "linux")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    linux::run()
}

#[cfg(not(target_os = "linux"))]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    Err("this benchmark compares with sendmmsg, which needs Linux".into())
}

#[cfg(target_os = "linux")]
mod linux {
    use std::error::Error;
    use std::io::IoSlice;
    use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
    use std::os::fd::AsRawFd;
    use std::sync::mpsc::{self, Receiver};
    use std::thread;
    use std::time::{Duration, Instant};

    use nix::sys::resource::{Resource, getrlimit, setrlimit};
    use nix::sys::socket::{MsgFlags, MultiHeaders, SockaddrIn, sendmmsg};
    use nix::time::{ClockId, clock_gettime};
    use pressel_media::*;

    type Result<T> = std::result::Result<T, Box<dyn Error>>;

    const HOST: Ipv4Addr = Ipv4Addr::LOCALHOST;
    const LISTENERS: usize = 500;
    const ROUNDS: usize = 9;
    const FRAME_TIME: Duration = Duration::from_millis(20);
    const PACKET: usize = 12 + 160;

    /// A round fits the sinks' default buffers, so they are emptied only between rounds.
    const FRAMES: u32 = 75;

    /// The most that the relay may cost, as a multiple of the bare loop.
    const LIMIT: f64 = 1.5;

    /// A device's ports.
    struct Device {
        audio: UdpSocket,
        address: SocketAddrV4,
        _rtcp: UdpSocket,
    }

    impl Device {
        fn new() -> Result<Self> {
            loop {
                let audio = UdpSocket::bind((HOST, 0))?;
                let port = audio.local_addr()?.port();
                if let Some(Ok(_rtcp)) = port.checked_add(1).map(|n| UdpSocket::bind((HOST, n))) {
                    audio.set_nonblocking(true)?;
                    return Ok(Self { audio, address: SocketAddrV4::new(HOST, port), _rtcp });
                }
            }
        }

        /// Empties the socket, and counts the speech in it. Keep-alives are silence.
        fn drain(&self) -> usize {
            let mut bytes = [0; PACKET];
            let packets =
                std::iter::from_fn(|| self.audio.recv(&mut bytes).ok().map(|_| bytes[12]));
            packets.filter(|sample| *sample == SPEECH).count()
        }
    }

    const SPEECH: u8 = 0x20;

    fn packet(number: u32) -> [u8; PACKET] {
        let mut packet = [SPEECH; PACKET];
        packet[..2].copy_from_slice(&[0x80, 0]);
        packet[2..4].copy_from_slice(&(number as u16).to_be_bytes());
        packet[4..8].copy_from_slice(&(number * 160).to_be_bytes());
        packet
    }

    fn thread_time() -> Duration {
        clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map_or(Duration::ZERO, Duration::from)
    }

    /// Calls `frame` every 20 ms for a round.
    fn paced(mut frame: impl FnMut() -> Result<()>) -> Result<()> {
        let start = Instant::now();
        for number in 1..=FRAMES {
            frame()?;
            thread::sleep((start + FRAME_TIME * number).saturating_duration_since(Instant::now()));
        }
        Ok(())
    }

    /// The least that any relay must do: one socket, one prepared packet, one call a frame.
    fn bare_round(sinks: &[Device]) -> Result<Duration> {
        let socket = UdpSocket::bind((HOST, 0))?;
        let packet = packet(0);
        let buffers = vec![[IoSlice::new(&packet)]; sinks.len()];
        let to: Vec<_> = sinks.iter().map(|sink| Some(SockaddrIn::from(sink.address))).collect();
        let mut headers = MultiHeaders::preallocate(sinks.len(), None);
        let before = thread_time();
        paced(|| {
            sendmmsg(socket.as_raw_fd(), &mut headers, &buffers, &to, [], MsgFlags::empty())?;
            Ok(())
        })?;
        Ok(thread_time() - before)
    }

    /// A media plane with a talker, and a plain phone at each sink.
    struct Group {
        plane: Plane,
        talker: Device,
        local: LocalPorts,
        /// The media thread's CPU time, which it reads whenever it has an event to announce.
        times: Receiver<Duration>,
        frames: u32,
    }

    impl Group {
        fn new(sinks: &[Device]) -> Result<Self> {
            let (report, times) = mpsc::channel();
            let settings = Settings::new(HOST.into(), 28000..=28999);
            let (plane, mut ports) =
                Plane::start(settings, move || _ = report.send(thread_time()))?;
            let channel = ChannelId(0);
            let mut join = |leg, device: &Device, floor| -> Result<LocalPorts> {
                let remote = Remote {
                    audio: device.address.into(),
                    floor,
                    signalling_ip: HOST.into(),
                    nat_port: None,
                };
                let local = ports.connect(leg, remote)?;
                let style = Style::Phone { voice_detection: false };
                let spec = LegSpec::new(local, remote, Codec::Pcmu, 0, leg.0 as u32, style);
                let channel = Some(channel);
                plane.push([Command::Connect { leg, spec }, Command::Listen { leg, channel }]);
                Ok(local)
            };
            for (leg, sink) in (1..).map(LegId).zip(sinks) {
                join(leg, sink, None)?;
            }
            let (leg, talker) = (LegId(0), Device::new()?);
            let local = join(leg, &talker, Some(talker.address.into()))?;
            let (rank, since) = (Rank::default(), Instant::now());
            plane.push([Command::Grant { channel, leg, rank, since, echo: false }]);
            Ok(Self { plane, talker, local, times, frames: 0 })
        }

        fn round(&mut self) -> Result<Duration> {
            let before = self.media_thread_time()?;
            paced(|| {
                self.frames += 1;
                self.talker.audio.send_to(&packet(self.frames), (HOST, self.local.audio))?;
                Ok(())
            })?;
            Ok(self.media_thread_time()? - before)
        }

        /// Provokes an event, so that the thread reads its clock.
        fn media_thread_time(&self) -> Result<Duration> {
            self.times.try_iter().for_each(drop);
            let port = self.local.floor.ok_or("the talker has no floor port")?;
            self.talker.audio.send_to(b"time", (HOST, port))?;
            let time = self.times.recv_timeout(Duration::from_secs(10))?;
            while self.plane.poll_event().is_some() {}
            Ok(time)
        }
    }

    /// Prints the median and the range, and returns the median.
    fn summarise(name: &str, mut values: Vec<f64>) -> f64 {
        values.sort_by(f64::total_cmp);
        let (least, median, most) = (values[0], values[values.len() / 2], values[values.len() - 1]);
        println!("{name:<28}{median:>6.2}  ({least:.2} to {most:.2})");
        median
    }

    pub(super) fn run() -> Result<()> {
        // Two sockets for each listener are more than the usual soft limit allows.
        let (_, hard) = getrlimit(Resource::RLIMIT_NOFILE)?;
        setrlimit(Resource::RLIMIT_NOFILE, hard, hard)?;
        let sinks = (0..LISTENERS).map(|_| Device::new()).collect::<Result<Vec<_>>>()?;
        let mut group = Group::new(&sinks)?;
        let mut arrived = 0;
        let mut per_packet = |time: Duration| {
            let packets: usize = sinks.iter().map(Device::drain).sum();
            arrived += packets;
            time.as_secs_f64() * 1e6 / packets as f64
        };
        let (mut bare, mut relay) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            bare.push(per_packet(bare_round(&sinks)?));
            relay.push(per_packet(group.round()?));
        }

        let offered = 2 * ROUNDS * FRAMES as usize * LISTENERS;
        println!("1 channel of {LISTENERS} G.711 listeners, median of {ROUNDS} rounds");
        println!("{arrived} of {offered} packets arrived");
        let ratios = relay.iter().zip(&bare).map(|(relay, bare)| relay / bare).collect();
        summarise("bare sendmmsg, µs a packet", bare);
        summarise("relay, µs a packet", relay);
        let ratio = summarise("ratio", ratios);
        if ratio <= LIMIT { Ok(()) } else { Err(format!("the ratio is over {LIMIT}").into()) }
    }
}
