//! Calls between users on different nodes.

use serde_json::json;

use super::{LONG_LEASE, becomes, in_trouble, nodes, on_fire};
use crate::rig::phone::Recording::{Chatter, Sentence};
use crate::rig::phone::Sound::{EmergencyTone, Voice};
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::phone::{Codec, Phone, Word};
use crate::rig::radio::Radio;
use crate::rig::{Etcd, OPERATOR, Server, eventually};
use crate::softphones::{PACKET_RATE, decided, let_pass, received};

fn sent_to_nodes(node: &Server) -> u64 {
    node.metric("pressel_media_sent_total{kind=\"trunk\"}")
}

#[test]
fn phones_on_three_nodes_share_a_floor_and_an_emergency_takes_it() {
    let etcd = Etcd::start("");
    let [a, b, c] = nodes(&etcd, LONG_LEASE);
    let alice = Phone::baresip(&a, "alice").only(Codec::G722).playing(Chatter(Alice)).start();
    let (carol, dave) = (Phone::linphonec(&c, "carol").start(), Phone::baresip(&c, "dave").start());
    [&alice, &carol, &dave].iter().for_each(|phone| phone.call("fire"));
    becomes(|| b.api("groups/fire", "dana")["present"].take(), json!(["alice", "carol", "dave"]));

    alice.press("*");
    [&carol, &dave].iter().for_each(|phone| phone.hears(&[Voice(Alice)]));
    let_pass(&c, "trunk", PACKET_RATE);
    // One copy serves two listeners, and none goes where the group has no member.
    assert_eq!(received(&b, "trunk"), 0);
    let (sent, taken) = (sent_to_nodes(&a), received(&c, "trunk"));
    assert!(sent < taken * 3 / 2, "{sent} were sent, and {taken} taken");

    let bob = Phone::baresip(&b, "bob").playing(Sentence(Bob)).start();
    bob.call("emergency");
    assert!(decided(&a, "cut-off", "alice").contains("higher-class"));
    for phone in [&alice, &carol, &dave] {
        phone.hears(&[EmergencyTone, Voice(Bob)]);
    }
    dave.hears_all_of(Bob, Word::First);
    for node in [&a, &b, &c] {
        assert_eq!(in_trouble(node), json!(["bob"]));
    }
    bob.hang_up();

    // Each burst was recorded on its talker's node.
    becomes(|| c.listed("dana", "recordings", "talker"), json!(["bob", "alice"]));
    let page = c.api("recordings?limit=1", "dana");
    let rest = format!("recordings?limit=1&after={}", page["next"].as_str().unwrap());
    assert_eq!(a.listed("dana", &rest, "talker"), json!(["alice"]));
    let (status, audio) = c
        .ask("dana", &format!("GET recordings/{}/audio", page["items"][0]["id"].as_str().unwrap()));
    assert!(status == 200 && audio.as_str().unwrap().starts_with("RIFF"));
    let events = c.api("events?user=alice", "dana")["items"].take();
    let grant = events.as_array().unwrap().iter().find(|it| it["verdict"] == "granted").unwrap();
    assert_eq!(c.ask("dana", &format!("GET events/{}/audio", grant["id"])).0, 200);
}

#[test]
fn radios_on_three_nodes_queue_call_one_another_alert_and_regroup() {
    let etcd = Etcd::start("");
    let [a, b, c] = nodes(&etcd, LONG_LEASE);
    let [alice, bob, carol] =
        [(&a, "alice"), (&b, "bob"), (&c, "carol")].map(|(node, user)| Radio::on(node, user));
    becomes(|| a.api("groups/ems", "dana")["affiliated"].take(), json!(["alice", "bob", "carol"]));

    alice.does("call ems talk", "floor granted on ems");
    [&bob, &carol].iter().for_each(|radio| _ = radio.shows("hearing alice on ems"));
    bob.does("select ems\ntalk", "floor queued on ems, place 1");
    becomes(|| c.api("groups/ems", "dana")["queue"].take(), json!(["bob"]));
    alice.does("release", "hearing bob on ems");
    carol.does("select ems\nemergency", "floor granted on ems");
    bob.shows("floor revoked on ems: pre-empted");
    alice.shows("EMERGENCY on ems, raised by carol");

    let acknowledge =
        format!("POST emergencies/{}/acknowledgement", a.listed("dana", "emergencies", "id")[0]);
    b.order("dana", &acknowledge);
    becomes(|| c.listed("carol", "emergencies", "acknowledged")[0]["by"].take(), json!("dana"));
    a.order("dana", "DELETE groups/ems/conditions/emergency");
    [&alice, &bob]
        .iter()
        .for_each(|radio| _ = radio.shows("emergency over on ems, cancelled by dana"));
    carol.does("release\ncancel", "emergency state off");

    alice.does("position 48.8584:2.2945\nselect ems\nalert", "alert received by the server");
    bob.shows("ALERT from alice to ems, at 48.8584:2.2945");
    becomes(|| c.listed("dana", "alerts", "sender"), json!(["alice"]));
    alice.does("cancel", "alert cancel received by the server");
    carol.shows("alert from alice cancelled");

    alice.does("private bob duplex manual", "ringing bob");
    bob.shows("incoming call from alice");
    bob.does("answer", "hearing alice on the call with alice");
    alice.shows("hearing bob on the call with bob");
    bob.does("hangup alice", "left the call with alice");
    alice.shows("left the call with bob");
    carol.does("private alice talk auto", "floor granted on the call with alice");
    alice.shows("hearing carol on the call with carol");
    carol.does("hangup alice", "left the call with alice");

    b.order("dana", r#"POST regroups {"name": "patch", "groups": ["fire", "ems"]}"#);
    [&alice, &bob, &carol].iter().for_each(|radio| _ = radio.shows("regrouped into patch"));
    carol.does("call patch talk", "floor granted on patch");
    alice.shows("hearing carol on patch");
    a.order("dana", "DELETE regroups/patch");
    carol.shows("no longer in the regroup patch");

    bob.does("leave ems", "no longer affiliated to ems");
    becomes(|| a.api("groups/ems", "dana")["affiliated"].take(), json!(["alice", "carol"]));
    assert_eq!(a.api("users/bob", OPERATOR)["devices"], 1);
}

#[test]
fn a_user_on_another_node_is_listened_to_and_made_to_transmit() {
    let etcd = Etcd::start("");
    let [a, b, c] = nodes(&etcd, LONG_LEASE);
    let (alice, bob, dana) = (on_fire(&a, "alice"), on_fire(&b, "bob"), Radio::on(&c, "dana"));
    assert!(eventually(|| c.api("users/bob", "dana")["devices"] == 1));

    dana.does("listen bob", "joined");
    alice.does("talk", "floor granted");
    dana.shows("hearing alice");
    alice.does("release", "floor idle");
    dana.does("hangup", "left");

    dana.does("listen bob ambient notify", "hearing bob");
    bob.shows("dana is listening through your microphone");
    dana.does("hangup", "left");

    dana.does("remote bob fire", "bob is transmitting on fire");
    alice.shows("hearing bob on fire");
}
