//! What the server keeps of real phones' bursts.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use super::{PACKET_RATE, decided, fire, group, let_pass};
use crate::rig::phone::Recording::{Chatter, Sentence};
use crate::rig::phone::Sound::*;
use crate::rig::phone::Speaker::{Alice, Bob};
use crate::rig::phone::{Codec, Heard, Phone, Word};
use crate::rig::{Server, eventually, users};

fn root(server: &Server) -> PathBuf {
    server.folder.path().join("data/recordings")
}

/// Waits until so many have been saved, and gives each one's metadata and sound, oldest first.
fn recordings<const N: usize>(server: &Server) -> [(Value, Heard); N] {
    let saved = || server.metric("pressel_recordings_total{outcome=\"saved\"}");
    assert!(eventually(|| saved() >= N as u64), "only {} recordings were saved", saved());
    let within = |folder: PathBuf| std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let mut files: Vec<_> = within(root(server)).flat_map(within).flat_map(within).collect();
    files.retain(|file| file.extension().is_some_and(|it| it == "json"));
    files.sort();
    assert_eq!(files.len(), N);
    std::array::from_fn(|at| {
        let metadata = serde_json::from_slice(&std::fs::read(&files[at]).unwrap()).unwrap();
        (metadata, Heard::in_file(&files[at].with_extension("wav")))
    })
}

#[test]
fn an_organisation_records_each_burst_with_who_said_it_and_how_it_ended() {
    let config = users(&["alice"])
        + "alias = \"Engine 7\"\norganisation = \"City\"\nposition = [48.5, 2.25]\n"
        + &users(&["bob"])
        + "organisation = \"City\"\n[[organisation]]\nname = \"City\"\nrecord = true\n"
        + &group("fire", "chat", &["alice", "bob"])
        + &group("union", "chat", &["alice", "bob"])
        + "record = false\n";
    let server = Server::start(&config);
    let alice = Phone::baresip(&server, "alice").only(Codec::Pcma).playing(Chatter(Alice));
    let (alice, bob) =
        (alice.start(), Phone::baresip(&server, "bob").playing(Chatter(Bob)).start());
    alice.call("fire");
    bob.call("union");
    bob.press("*");
    let_pass(&server, "relayed", 2 * PACKET_RATE);
    bob.hang_up();

    bob.call("fire");
    alice.press("*");
    bob.hears(&[Voice(Alice)]);
    bob.press("91");
    decided(&server, "cut-off", "alice");
    let_pass(&server, "relayed", PACKET_RATE);
    bob.press("#");

    let [(first, of_alice), (second, of_bob)] = recordings(&server);
    let keys = [
        "talker",
        "alias",
        "organisation",
        "group",
        "class",
        "location",
        "codec",
        "ended",
        "ended-by",
    ];
    assert_eq!(
        json!(keys.map(|key| &first[key])),
        json!([
            "alice",
            "Engine 7",
            "City",
            "fire",
            "normal",
            [48.5, 2.25],
            "PCMA/8000",
            "higher-class",
            "bob"
        ])
    );
    assert_eq!(
        json!(keys.map(|key| &second[key])),
        json!(["bob", null, "City", "fire", "emergency", null, "PCMU/8000", "own-release", null])
    );
    assert_eq!([of_alice.sounds(), of_bob.sounds()], [[Voice(Alice)], [Voice(Bob)]]);
}

#[test]
fn wideband_speech_is_recorded_as_it_was_said() {
    for (codec, name) in [(Codec::G722, "G722/8000"), (Codec::Opus, "opus/48000")] {
        let server = Server::start(&(fire("chat") + "record = true\n"));
        let alice = Phone::baresip(&server, "alice").only(codec).playing(Chatter(Alice)).start();
        alice.call("emergency");
        let_pass(&server, "relayed", PACKET_RATE);
        alice.hang_up();

        let [(metadata, heard)] = recordings(&server);
        assert_eq!((&metadata["codec"], heard.sounds()), (&json!(name), vec![Voice(Alice)]));
    }
}

#[test]
fn a_stalled_disk_costs_listeners_nothing_and_leaves_a_gap() {
    let server = Server::start(&(fire("chat") + "record = true\n[recording]\nbuffer-mb = 0.01\n"));
    // Opening a pipe waits until someone reads it.
    let pipe = root(&server).join("partial");
    std::fs::create_dir_all(root(&server)).unwrap();
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let carol = Phone::baresip(&server, "carol").start();
    let bob = Phone::baresip(&server, "bob").playing(Chatter(Bob)).start();
    carol.call("fire");
    bob.call("fire");
    bob.press("*");
    let_pass(&server, "relayed", 2 * PACKET_RATE);
    bob.hang_up();

    let alice = Phone::baresip(&server, "alice").playing(Sentence(Alice)).start();
    alice.call("emergency");
    carol.hears_all_of(Alice, Word::First);
    carol.hears_all_of(Alice, Word::Last);
    alice.hang_up();

    let (status, problem) = server.http("GET", "/healthz", None, None);
    assert!(status == 503 && problem.contains("recording: audio was lost"), "{problem}");
    std::fs::read(pipe).unwrap();
    let [_, (metadata, heard)] = recordings(&server);
    assert_eq!(metadata["gaps"].as_array().unwrap().last().unwrap()["cause"], "overflow");
    assert_eq!(heard.length_of(Alice, Word::Last), 0);
}
