//! `docker-compose.yml` and the Debian package, on the images that `tests/images` has built.
//!
//! They reach this machine's own network, so `tests/run` runs them apart, one at a time.

use std::process::Command;

use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::{EmergencyTone, Voice};
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::{Process, eventually};

const TOP: &str = env!("CARGO_MANIFEST_DIR");
/// This machine, on the profiles' network.
const GATEWAY: &str = "172.16.60.1";

fn shell(line: &str) -> Command {
    let compose = "compose() { if docker compose version >/dev/null 2>&1; then docker compose \"$@\"; else docker-compose \"$@\"; fi; }";
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{compose}; {line}")]).current_dir(TOP);
    command.envs([
        ("COMPOSE_PROJECT_NAME", "pressel-test"),
        ("PRESSEL_IMAGE", "pressel-test"),
        ("CALLS", "200"),
    ]);
    command
}

/// All that it prints. It must succeed.
fn run(line: &str) -> String {
    let output = shell(line).output().unwrap();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{line}: {said}");
    said
}

/// Some of the file's services. They go, with their volumes, when this does.
struct Services;

impl Services {
    const DOWN: &str =
        "compose --profile cluster --profile ims --profile load down --volumes --timeout 1";

    fn up(arguments: &str) -> Self {
        let services = Self;
        run(&format!("{}; compose {arguments}", Self::DOWN));
        services
    }

    /// The first line of a service's that has all of `words` in it, once there is one.
    fn says(&self, service: &str, words: &[&str]) -> String {
        let log = || run(&format!("docker logs $(compose ps -q {service})"));
        let find = || {
            log().lines().find(|line| words.iter().all(|it| line.contains(it))).map(String::from)
        };
        assert!(eventually(|| find().is_some()), "{service} never said {words:?}: {}", log());
        find().unwrap()
    }
}

impl Drop for Services {
    fn drop(&mut self) {
        _ = shell(Self::DOWN).output();
    }
}

#[test]
#[ignore = "needs a Docker engine"]
fn softphones_on_the_host_talk_through_the_server_that_compose_starts() {
    let services = Services::up("up -d --no-build");
    let phone = |user: &str, speaker| {
        let line = services.says("pressel", &[&format!("sip:{user}@")]);
        let password = line.split_whitespace().nth(1).unwrap();
        let phone = Phone::baresip_at("127.0.0.1", "127.0.0.1:5060", user).password(password);
        let phone = phone.playing(Chatter(speaker)).start();
        services.says("pressel", &["registered", &format!("user=\"{user}\"")]);
        phone
    };
    let (alice, bob) = (phone("alice", Alice), phone("bob", Bob));
    services.says("pressel", &["outbound proxy", "127.0.0.1:5060"]);
    alice.call("fire");
    bob.wait_until_connected();
    alice.press("*");
    bob.hears(&[Voice(Alice)]);
    bob.press("91");
    alice.hears(&[EmergencyTone, Voice(Bob)]);

    assert!(run("curl -sf --noproxy '*' http://127.0.0.1:8080/").contains("<html"));
    assert!(run("compose exec -T pressel pressel why alice").contains("cut off"));
    assert_eq!(run("docker inspect -f '{{.Config.User}}' pressel-test").trim(), "10001:10001");
}

#[test]
#[ignore = "needs a Docker engine"]
fn phones_behind_the_dispatcher_go_on_when_their_node_is_killed() {
    const NODES: [&str; 3] = ["node-a", "node-b", "node-c"];
    let services = Services::up("--profile cluster up -d --no-build dispatcher");
    let nodes = || run("compose exec -T node-a pressel nodes || true");
    assert!(eventually(|| nodes().matches("  linked").count() == 2), "{}", nodes());
    let phone = |user, speaker| {
        Phone::baresip_at(GATEWAY, "172.16.60.10:5060", user).playing(Chatter(speaker)).start()
    };
    let home = |user: &str| {
        let has = |node: &&str| {
            run(&format!("docker logs $(compose ps -q {node})"))
                .contains(&format!("registered user=\"{user}\""))
        };
        assert!(eventually(|| NODES.iter().any(has)), "{user} has not registered");
        NODES.into_iter().find(has).unwrap()
    };
    let (alice, bob) = (phone("alice", Alice), phone("carol", Bob));
    let homes = [home("alice"), home("carol")];
    assert_ne!(homes[0], homes[1]);

    alice.call("emergency");
    bob.wait_until_connected();
    bob.hears(&[Voice(Alice)]);
    // Its address goes with it, as that of a machine would, so it falls silent.
    run(&format!("compose kill {}", homes[1]));
    bob.wait_until_connected();
    bob.hears(&[Voice(Alice)]);
    drop(services);
}

#[test]
#[ignore = "needs a Docker engine"]
fn the_ims_and_load_profiles_carry_calls() {
    let services = Services::up("--profile ims --profile load up -d --no-build scscf sipp");
    services.says("scscf", &["The S-CSCF is ready"]);
    let phone = |user: &str| {
        let phone = Phone::baresip_at(GATEWAY, "172.16.60.20:6060", user);
        phone
            .behind("172.16.60.20:6060".parse().unwrap(), "ims.test")
            .playing(Chatter(Alice))
            .start()
    };
    let (alice, bob) = (phone("001010000000001"), phone("001010000000002"));
    ["alice", "bob"]
        .into_iter()
        .for_each(|user| _ = services.says("ims-pressel", &["registered", user]));
    alice.call("emergency");
    bob.wait_until_connected();
    bob.hears(&[Voice(Alice)]);
    assert_eq!(
        run("docker wait $(compose ps -aq sipp)").trim(),
        "0",
        "{}",
        run("compose logs sipp")
    );
}

/// A Debian that systemd runs, with no network but its own loopback.
struct Machine(String);

impl Drop for Machine {
    fn drop(&mut self) {
        _ = shell(&format!("docker rm -f {}", self.0)).output();
    }
}

#[test]
#[ignore = "needs a Docker engine"]
fn the_debian_package_runs_under_systemd_and_keeps_a_call_through_an_upgrade() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, binary) = (folder.path().display(), env!("CARGO_BIN_EXE_pressel"));
    run(&format!("deploy/debian/build {binary} {folder}"));
    let start = "docker run -d --network none --cgroupns private --cap-add SYS_ADMIN --security-opt apparmor=unconfined --tmpfs /run -e container=docker";
    let init = "mount -o remount,rw /sys/fs/cgroup; exec /lib/systemd/systemd --unit basic.target";
    let machine = Machine(
        run(&format!("{start} -v {folder}:/new:ro pressel-test-debian sh -c '{init}'"))
            .trim()
            .into(),
    );
    let there = |line: &str| format!("docker exec -i {} sh -c '{line}'", machine.0);
    assert!(eventually(|| shell(&there("systemctl is-active basic.target"))
        .output()
        .unwrap()
        .status
        .success()));

    let install = there("dpkg -i /new/*.deb");
    assert!(run(&install).contains("/etc/pressel/pressel.toml"));
    assert!(eventually(|| run(&there("journalctl -u pressel")).contains("Pressel is listening")));
    let password = "$(grep -m1 ^password /etc/pressel/pressel.toml | cut -d\\\" -f2)";
    let radio = Process::start(
        "radio",
        &mut shell(&there(&format!("pressel radio alice --password {password}"))),
    );
    radio.type_line("emergency fire");
    radio.wait_for(&["floor granted on fire"]);
    run(&install);
    assert!(eventually(
        || run(&there("journalctl -u pressel")).contains("calls go on from before the restart")
    ));
    assert!(run(&there("MANWIDTH=200 man pressel")).contains("pressel migrate"));

    let left =
        run(&there("dpkg --purge pressel; systemctl is-active pressel; ls /var/lib/pressel"));
    assert!(left.contains("inactive") && left.contains("pressel.redb"), "{left}");
}
