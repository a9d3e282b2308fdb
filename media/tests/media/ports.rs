//! The sharing out of local ports.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io;
use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use pressel_media::*;
use proptest::prelude::*;

use crate::scene::direct;

/// The ports of a machine that are in use, by us or by others.
#[derive(Clone, Default)]
struct Machine(Arc<Mutex<BTreeSet<u16>>>);

impl Machine {
    fn in_use(&self) -> Vec<u16> {
        self.0.lock().unwrap().iter().copied().collect()
    }
}

impl Binder for Machine {
    fn open(&mut self, port: u16) -> io::Result<()> {
        self.0.lock().unwrap().insert(port).then_some(()).ok_or(io::ErrorKind::AddrInUse.into())
    }

    fn close(&mut self, port: u16) {
        assert!(self.0.lock().unwrap().remove(&port));
    }
}

fn open(range: RangeInclusive<u16>) -> (Ports, Machine) {
    let machine = Machine::default();
    (Ports::new(range, machine.clone()).unwrap(), machine)
}

fn sipp() -> Remote {
    Remote { floor: None, ..direct(LegId(1)) }
}

#[test]
fn twenty_thousand_legs_share_ports_without_overloading_any() {
    let (mut ports, machine) = open(20000..=20999);
    let mut load: HashMap<u16, usize> = HashMap::new();
    for leg in (0..20_000).map(LegId) {
        let local = ports.connect(leg, direct(leg)).unwrap();
        *load.entry(local.audio).or_default() += 1;
        assert!(local.audio % 2 == 0 && !load.contains_key(&(local.floor.unwrap() & !1)));
    }
    assert_eq!((load.len(), load.values().max()), (157, Some(&128)));
    (0..20_000).for_each(|leg| ports.release(LegId(leg)));

    assert_eq!(machine.in_use(), [20000, 20001, 20002]);
}

#[test]
fn legs_that_all_name_one_remote_port_get_a_local_one_each_until_none_is_left() {
    let mut ports = Ports::new(10_000..=49_999, NoSockets).unwrap();
    let audio = |leg| ports.connect(LegId(leg), sipp()).unwrap().audio;
    assert_eq!((0..20_000).map(audio).collect::<HashSet<_>>().len(), 20_000);
    assert_eq!(ports.connect(LegId(20_000), sipp()), Err(Exhausted));
    assert!(ports.connect(LegId(20_001), Remote { floor: None, ..direct(LegId(2)) }).is_ok());
    ports.release(LegId(77));

    assert!(ports.connect(LegId(20_000), sipp()).is_ok());
}

#[test]
fn a_pair_with_a_busy_port_is_skipped() {
    let mut machine = Machine::default();
    machine.open(20003).unwrap();
    let mut ports = Ports::new(20001..=20006, machine.clone()).unwrap();

    assert_eq!(ports.connect(LegId(1), sipp()).unwrap().audio, 20004);
    assert_eq!(machine.in_use(), [20003, 20004, 20005]);
}

#[test]
fn a_refusal_leaves_no_port_open() {
    let (mut ports, machine) = open(20000..=20003);
    ports.connect(LegId(1), sipp()).unwrap();

    assert_eq!(ports.connect(LegId(2), direct(LegId(1))), Err(Exhausted));
    assert_eq!(machine.in_use(), [20000, 20001]);
}

#[test]
fn phones_called_together_behind_one_nat_keep_the_ports_they_were_offered() {
    let (mut ports, _) = open(20000..=20999);
    let signalling_ip = IpAddr::from([203, 0, 113, 9]);
    let offers: Vec<_> = (0..20).map(|n| ports.reserve(LegId(n), signalling_ip, true)).collect();

    for (leg, offer) in (0..).map(LegId).zip(offers) {
        assert_eq!(ports.connect(leg, Remote { signalling_ip, ..direct(leg) }), offer);
    }
}

#[test]
fn a_thousand_radios_called_on_one_host_share_ports_and_keep_them() {
    let (mut ports, machine) = open(20000..=20999);
    let signalling_ip = sipp().signalling_ip;
    let offers: Vec<_> = (0..1000).map(|n| ports.reserve(LegId(n), signalling_ip, false)).collect();

    for (n, offer) in (0..).zip(offers) {
        let remote = Remote { audio: (signalling_ip, 4000 + 2 * n).into(), ..sipp() };
        assert_eq!(ports.connect(LegId(n.into()), remote), offer);
    }
    assert!(machine.in_use().len() <= 2 * 40);
}

#[test]
fn a_reinvite_keeps_the_port_unless_it_names_a_neighbours_address() {
    let (mut ports, _) = open(20000..=20999);
    let [alice, bob] = [LegId(1), LegId(2)];
    let shared = ports.connect(alice, direct(alice));
    assert_eq!(ports.connect(bob, direct(bob)), shared);
    assert_eq!(ports.connect(bob, direct(LegId(3))), shared);

    assert_ne!(ports.connect(bob, direct(alice)).unwrap().audio, shared.unwrap().audio);
}

proptest! {
    #[test]
    fn no_two_legs_on_a_port_can_be_mistaken_for_each_other(
        steps in prop::collection::vec((0..3, 0..12u64, 0..3u8, 0..3u8, 0..3u16), 0..100)
    ) {
        let (mut ports, machine) = open(20000..=20009);
        // The port, the address named, and the hosts from which an unknown port may send.
        let mut legs = HashMap::new();
        for (action, leg, named, signalling, port) in steps {
            let [named, signalling_ip] = [named, signalling].map(|n| IpAddr::from([10, 0, 0, n]));
            let remote = Remote { audio: (named, port).into(), floor: None, signalling_ip, nat_port: None };
            if action == 0 {
                ports.release(LegId(leg));
                legs.remove(&leg);
            } else if action == 1 {
                if let Ok(local) = ports.reserve(LegId(leg), signalling_ip, false) {
                    legs.entry(leg).or_insert((local.audio, None, vec![signalling_ip]));
                }
            } else if let Ok(local) = ports.connect(LegId(leg), remote) {
                let hosts = if named == signalling_ip { vec![] } else { vec![named, signalling_ip] };
                legs.insert(leg, (local.audio, Some(remote.audio), hosts));
            }
            for (id, (port, named, hosts)) in legs.iter().filter(|(_, leg)| leg.1.is_some()) {
                prop_assert!(machine.in_use().contains(port));
                for (_, other) in legs.iter().filter(|(other, leg)| *other != id && leg.0 == *port) {
                    prop_assert!(other.1 != *named && !hosts.iter().any(|ip| other.2.contains(ip)));
                }
            }
        }
        (0..12).for_each(|leg| ports.release(LegId(leg)));
        prop_assert_eq!(machine.in_use(), [20000, 20001]);
    }
}
