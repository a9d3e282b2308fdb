//! Calls that wait for a member, and users who are listened to.

use super::{decided, fire};
use crate::rig::phone::Phone;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::radio::Radio;
use crate::rig::{Server, users};

/// Zoe, who is in no group, may listen to anyone.
fn watched() -> Server {
    let zoe = users(&["zoe"]) + "rights = [\"discreet-listen\", \"ambient-listen\"]\n";
    Server::start(&(zoe + &fire("prearranged")))
}

#[test]
fn a_call_waits_until_the_required_phone_has_pressed_1() {
    let server = Server::start(&(fire("prearranged") + "required = [\"bob\"]\n"));
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let bob = Phone::linphonec(&server, "bob").register(&server);
    alice.call("fire");
    alice.press("*");
    decided(&server, "queued", "alice");
    bob.shows("Press 1 to acknowledge");
    assert_eq!(bob.heard().voices(), []);

    bob.press("1");
    alice.shows("Everyone required has acknowledged");
    bob.hears(&[Voice(Alice)]);
}

#[test]
fn a_phone_listens_to_a_users_calls_and_then_to_their_surroundings() {
    let server = watched();
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let bob = Phone::baresip(&server, "bob").playing(Chatter(Bob)).register(&server);
    let zoe = Phone::baresip(&server, "zoe").register(&server);
    zoe.call("*80bob");
    alice.call("fire");
    alice.press("*");
    zoe.hears(&[Voice(Alice)]);
    zoe.hang_up();
    decided(&server, "stopped-listening", "zoe");

    zoe.call("*83bob");
    bob.shows("zoe is listening through your microphone");
    zoe.hears(&[Voice(Bob)]);
    assert!(!alice.heard().voices().contains(&Voice(Bob)), "he never had the floor");
}

#[test]
fn a_radio_is_listened_to_without_a_sign_and_is_made_to_call_its_group() {
    let server = watched();
    let [zoe, bob, carol] = ["zoe", "bob", "carol"].map(|user| Radio::on(&server, user));
    carol.does("listen bob ambient\nexpect refused", "154 user not authorised");
    zoe.does("listen bob ambient", "hearing bob");
    zoe.does("hangup", "you hung up");
    assert_eq!([bob.times_shown("joined"), bob.times_shown("granted")], [0, 0]);

    zoe.does("remote bob fire", "bob is transmitting on fire");
    bob.shows("zoe is opening your microphone on fire");
    carol.shows("hearing bob on fire");
}

#[test]
fn a_radios_emergency_goes_to_its_group_and_not_to_a_call_made_for_monitoring() {
    let server = watched();
    let [zoe, bob, carol] = ["zoe", "bob", "carol"].map(|user| Radio::on(&server, user));
    bob.does("call fire", "joined fire");
    zoe.does("remote bob quiet", "hearing bob");
    bob.does("emergency", "EMERGENCY on fire");
    carol.shows("hearing bob on fire");
    zoe.shows("left the call with bob");
    assert_eq!(bob.times_shown("zoe"), 0);

    zoe.does("listen carol", "joined the call with carol");
    zoe.does("emergency\nexpect refused", "alert refused");
}
