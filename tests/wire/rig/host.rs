//! Network namespaces, with cables and NAT between them. None is joined to the test's own.

use std::process::Command;
use std::sync::Arc;

use super::Process;

/// A network namespace, which lasts as long as its process.
#[derive(Clone)]
pub(crate) struct Host {
    pid: String,
    _process: Arc<Process>,
}

impl Host {
    pub(crate) fn new() -> Self {
        let script = ["--net", "sh", "-c", "echo pid $$; exec cat"];
        let process = Process::start("unshare", Command::new("unshare").args(script));
        Self { pid: process.wait_for(&["pid "]).replace("pid ", ""), _process: process.into() }
    }

    /// Lays a cable from this host's interface `name` to `other`'s `eth0`. Each address is in a /24.
    pub(crate) fn cable(&self, name: &str, own: Option<&str>, (other, theirs): (&Self, &str)) {
        self.ip(&format!("link add name {name} type veth peer name eth0 netns {}", other.pid));
        for (host, name, address) in [(self, name, own), (other, "eth0", Some(theirs))] {
            address.inspect(|address| host.ip(&format!("address add {address}/24 dev {name}")));
            host.ip(&format!("link set dev {name} up"));
        }
    }

    pub(crate) fn command(&self, program: &str) -> Command {
        self.enter(&Command::new(program))
    }

    /// `inner`, run on this host.
    pub(crate) fn enter(&self, inner: &Command) -> Command {
        let mut command = Command::new("nsenter");
        command
            .args(["--net", "--target", &self.pid])
            .arg(inner.get_program())
            .args(inner.get_args());
        for (name, value) in inner.get_envs() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        inner.get_current_dir().inspect(|folder| _ = command.current_dir(folder));
        command
    }

    pub(crate) fn ip(&self, arguments: &str) {
        output(self.command("ip").args(arguments.split(' ')));
    }

    /// Gives nftables some commands, and returns what it prints.
    pub(crate) fn nft(&self, commands: &str) -> String {
        output(self.command("nft").arg(commands))
    }
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into()
}

/// A router with a private /24 behind it. It gives each flow that leaves a random port, and lets
/// in only the replies: the hardest kind of NAT for SIP.
pub(crate) struct Router {
    pub(crate) host: Host,
    /// The first three numbers of its private addresses.
    network: &'static str,
}

impl Router {
    pub(crate) fn new(network: &'static str) -> Self {
        let host = Host::new();
        output(host.command("sh").args(["-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"]));
        host.ip("link add name lan type bridge");
        host.ip(&format!("address add {network}.1/24 dev lan"));
        host.ip("link set dev lan up");
        host.nft(
            "add table ip router
            add chain ip router inward { type nat hook prerouting priority dstnat; }
            add chain ip router through { type filter hook forward priority filter; }
            add chain ip router own { type filter hook input priority filter; policy drop; }
            add chain ip router outward { type nat hook postrouting priority srcnat; }
            add rule ip router outward oifname eth0 masquerade fully-random",
        );
        Self { host, network }
    }

    /// A new host behind it, and its address, which ends in `number`.
    pub(crate) fn admit(&self, number: u8) -> (Host, String) {
        let (host, address) = (Host::new(), format!("{}.{number}", self.network));
        self.host.cable(&format!("port{number}"), None, (&host, &address));
        self.host.ip(&format!("link set dev port{number} master lan"));
        host.ip("link set dev lo up");
        host.ip(&format!("route add default via {}.1", self.network));
        (host, address)
    }

    /// Passes what comes to its port `outer` on to an address behind it, as `docker run -p` does.
    pub(crate) fn publish(&self, outer: u16, inner: &str) {
        for protocol in ["udp", "tcp"] {
            let rule = format!("iifname eth0 {protocol} dport {outer} dnat to {inner}");
            self.host.nft(&format!("add rule ip router inward {rule}"));
        }
    }

    /// Its public address changes, or comes back the same. Either way it forgets every mapping.
    pub(crate) fn reconnect(&self, address: &str) {
        self.host.ip("address flush dev eth0");
        self.host.ip(&format!("address add {address}/24 dev eth0"));
    }

    /// From now on it loses so many of each hundred packets, in each direction.
    pub(crate) fn lose(&self, percent: u8) {
        self.host.nft(&format!(
            "add rule ip router through numgen random mod 100 < {percent} counter drop"
        ));
    }

    pub(crate) fn lost(&self) -> u64 {
        let chain = self.host.nft("list chain ip router through");
        chain.split(' ').skip_while(|word| *word != "packets").nth(1).unwrap().parse().unwrap()
    }
}
