//! Speech from one relay of a cluster to another.

use pressel_media::*;

use crate::scene::*;

const NEAR: RelayId = RelayId(1);
const FAR: RelayId = RelayId(2);
const STRANGER: LegId = LegId(99);

/// Alice has the floor on the near relay, and the far one has been told of it.
struct Pair {
    near: Scene,
    far: Scene,
    alice: LegId,
    port: u16,
}

impl Pair {
    fn new() -> Self {
        let ((mut near, [alice]), mut far) = (Scene::group(Style::Radio), Scene::new());
        let [port, _] = [&mut near, &mut far].map(|it| it.ports.for_trunks().unwrap());
        for (scene, from, relay) in [(&mut near, NEAR, FAR), (&mut far, FAR, NEAR)] {
            let (to, keys) = (([192, 0, 2, 9], port).into(), [[from.0; 32], [relay.0; 32]]);
            let spec = Some(Box::new(TrunkSpec { from, port, to, keys }));
            scene.command(Command::Trunk { relay, spec });
        }
        near.grant(alice, FIRE, NORMAL);
        far.command(Command::Import { channel: FIRE, from: NEAR, talker: STRANGER, rank: NORMAL });
        Self { near, far, alice, port }
    }

    /// Passes on the far relay's wishes. Returns how many it had.
    fn ask(&mut self) -> usize {
        self.far.wait(1);
        let events = std::mem::take(&mut self.far.events);
        for event in &events {
            let &Event::Wanted { label } = event else { panic!("{event:?}") };
            let export = Some(Export { talker: self.alice, label });
            self.near.command(Command::Export { channel: FIRE, to: FAR, export });
        }
        events.len()
    }

    /// Returns what goes over the trunk as Alice says five words.
    fn talk(&mut self) -> Vec<Vec<u8>> {
        self.near.say(self.alice, 0..5);
        self.near.sent.drain(..).map(|out| out.bytes).collect()
    }

    fn deliver(&mut self, packet: &[u8]) {
        self.far.relay.receive(self.far.now, self.port, ([192, 0, 2, 9], self.port).into(), packet);
        self.far.wait(20);
    }
}

#[test]
fn a_burst_crosses_once_and_only_when_it_has_a_listener() {
    let mut pair = Pair::new();
    assert_eq!(pair.ask(), 0);
    let listeners = [(); 20].map(|()| pair.far.join(Style::Radio, FIRE));
    assert_eq!(pair.ask(), 1);

    let packets = pair.talk();
    assert_eq!(packets.len(), 5);
    let speech = word(pair.alice, 0);
    assert!(!packets[0].windows(16).any(|bytes| bytes == &speech[2..18]), "it is in the clear");
    packets.iter().for_each(|packet| pair.deliver(packet));
    for listener in listeners {
        assert_eq!(pair.far.words_heard(listener), words(pair.alice, 0..5));
    }
}

#[test]
fn a_packet_that_is_changed_cut_short_or_sent_again_is_not_heard() {
    let mut pair = Pair::new();
    let bob = pair.far.join(Style::Radio, FIRE);
    pair.ask();
    let packets = pair.talk();
    let first = &packets[0];
    for at in 0..first.len() {
        let mut changed = first.clone();
        changed[at] ^= 1;
        pair.deliver(&changed);
        pair.deliver(&first[..at]);
    }
    assert!(pair.far.heard(bob).is_empty());

    packets.iter().chain(&packets).for_each(|packet| pair.deliver(packet));
    assert_eq!(pair.far.words_heard(bob), words(pair.alice, 0..5));
    assert_eq!([Received::Trunk, Received::Late].map(|it| pair.far.received(it)), [5, 5]);
}
