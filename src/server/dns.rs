//! A stub resolver: one question at a time to a recursive server (RFC 1035). It blocks.

use std::io::{self, Read, Write};
use std::net::{IpAddr, SocketAddr, TcpStream, ToSocketAddrs, UdpSocket};
use std::time::{Duration, Instant};

use simple_dns::rdata::RData;
use simple_dns::{CLASS, Name, Packet, PacketFlag, Question, RCODE, TYPE};

use crate::random;

/// How long one server has to answer.
const PATIENCE: Duration = Duration::from_secs(2);
/// Records of one answer that are used.
const MAX_RECORDS: usize = 16;
/// The system does not say how long its answers last.
const SYSTEM_TTL: Duration = Duration::from_secs(60);

pub(super) struct Resolver {
    /// With none, the system's.
    servers: Vec<SocketAddr>,
    /// The shortest life of any answer so far.
    pub(super) ttl: Duration,
}

impl Resolver {
    pub(super) fn new(servers: &[SocketAddr]) -> Self {
        Self { servers: servers.into(), ttl: Duration::MAX }
    }

    /// The system is asked where it can be, so that its hosts file and search list count.
    pub(super) fn addresses(&mut self, host: &str) -> io::Result<Vec<IpAddr>> {
        if self.servers.is_empty() {
            self.ttl = self.ttl.min(SYSTEM_TTL);
            return Ok((host, 0).to_socket_addrs()?.take(MAX_RECORDS).map(|it| it.ip()).collect());
        }
        let records = match [TYPE::A, TYPE::AAAA].map(|kind| self.ask(host, kind)) {
            [Err(error), Err(_)] => return Err(error),
            answers => answers.into_iter().flatten().flatten(),
        };
        let address = |record| match record {
            RData::A(it) => Some(IpAddr::V4(it.address.into())),
            RData::AAAA(it) => Some(IpAddr::V6(it.address.into())),
            _ => None,
        };
        Ok(records.filter_map(address).collect())
    }

    /// The records of that `kind`, which are none if there is no such name.
    pub(super) fn ask(&mut self, name: &str, kind: TYPE) -> io::Result<Vec<RData<'static>>> {
        let mut outcome = Err(io::Error::other("no DNS server is known. Give [sip] dns-servers"));
        let servers = if self.servers.is_empty() { system_servers() } else { self.servers.clone() };
        for server in servers {
            outcome = self.ask_one(server, name, kind).map_err(|error| {
                io::Error::other(format!("no answer from the DNS server at {server}: {error}"))
            });
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    fn ask_one(
        &mut self,
        server: SocketAddr,
        name: &str,
        kind: TYPE,
    ) -> io::Result<Vec<RData<'static>>> {
        let [high, low, ..] = random::seed();
        let mut query = Packet::new_query(u16::from_be_bytes([high, low]));
        query.set_flags(PacketFlag::RECURSION_DESIRED);
        query.questions.push(Question::new(
            Name::new_unchecked(name),
            kind.into(),
            CLASS::IN.into(),
            false,
        ));
        let query = query.build_bytes_vec().map_err(io::Error::other)?;

        let mut reply = by_udp(server, &query)?;
        if is_truncated(&reply) {
            reply = by_tcp(server, &query)?;
        }
        let reply = Packet::parse(&reply).map_err(io::Error::other)?;
        if !matches!(reply.rcode(), RCODE::NoError | RCODE::NameError) {
            return Err(io::Error::other(format!("it says {:?}", reply.rcode())));
        }
        let lives = reply.answers.iter().map(|record| Duration::from_secs(record.ttl.into()));
        self.ttl = lives.fold(self.ttl, Duration::min);
        let records = reply.answers.into_iter().map(|record| record.rdata.into_owned());
        Ok(records.filter(|record| record.type_code() == kind).take(MAX_RECORDS).collect())
    }
}

fn by_udp(server: SocketAddr, query: &[u8]) -> io::Result<Vec<u8>> {
    let any = if server.is_ipv4() { IpAddr::from([0_u8; 4]) } else { IpAddr::from([0_u8; 16]) };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(server)?;
    socket.send(query)?;
    let (deadline, mut buffer) = (Instant::now() + PATIENCE, [0; 4096]);
    loop {
        let left = deadline.checked_duration_since(Instant::now());
        socket.set_read_timeout(Some(left.ok_or(io::ErrorKind::TimedOut)?))?;
        let length = socket.recv(&mut buffer).map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => io::ErrorKind::TimedOut.into(),
            _ => error,
        })?;
        if answers(&buffer[..length], query) {
            return Ok(buffer[..length].into());
        }
    }
}

fn by_tcp(server: SocketAddr, query: &[u8]) -> io::Result<Vec<u8>> {
    let mut stream = TcpStream::connect_timeout(&server, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(&[&(query.len() as u16).to_be_bytes(), query].concat())?;
    let mut length = [0; 2];
    stream.read_exact(&mut length)?;
    let mut reply = vec![0; u16::from_be_bytes(length).into()];
    stream.read_exact(&mut reply)?;
    answers(&reply, query).then_some(reply).ok_or(io::ErrorKind::InvalidData.into())
}

/// A reply repeats the query's ID, and after the 12 bytes of its header the question (RFC 5452 9.1).
fn answers(reply: &[u8], query: &[u8]) -> bool {
    let question = reply.get(12..query.len());
    question.is_some_and(|it| it.eq_ignore_ascii_case(&query[12..]) && reply[..2] == query[..2])
}

fn is_truncated(reply: &[u8]) -> bool {
    reply.get(2).is_some_and(|flags| flags & 0x02 != 0)
}

fn system_servers() -> Vec<SocketAddr> {
    let file = std::fs::read_to_string("/etc/resolv.conf").unwrap_or_default();
    let named =
        file.lines().filter_map(|line| line.strip_prefix("nameserver")?.split_whitespace().next());
    named.filter_map(|ip| Some(SocketAddr::new(ip.parse().ok()?, 53))).collect()
}
