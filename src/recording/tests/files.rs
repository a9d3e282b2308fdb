//! What is in the files, as sox, age and tshark read them.

use serde_json::{Value, json};

use super::*;

#[test]
fn a_recording_decodes_to_the_audio_that_was_sent_in_either_law() {
    let mut studio = Studio::new("");
    studio.burst(0..50);
    studio.press(|_| {});
    studio.header.payload_type = 8;
    studio.say(50..60);
    studio.release();

    let [first, second] = &studio.stop()[..] else { panic!("one file for each burst") };
    assert_eq!(played(&studio.audio(first)), decoded("ul", &words(0..50)));
    assert_eq!(played(&studio.audio(second)), decoded("al", &words(50..60)));
}

#[test]
fn the_metadata_lies_beside_the_audio_and_no_text_reaches_a_file_name() {
    let mut studio = Studio::new("keep-days = 0");
    studio.clock = 1_772_373_902_250;
    studio.press(|_| {});
    studio.say(0..5);
    studio.recorder().submit(Note::Raise(studio.take, Class::ImminentPeril));
    studio.release();
    studio.stop();

    let name = studio.root().join("2026-03-01/14/2026-03-01T140502.250Z-0000abcd");
    let files = files_under(studio.folder.path());
    assert_eq!(files, ["json", "wav"].map(|kind| name.with_added_extension(kind)));
    let written: Value = serde_json::from_slice(&std::fs::read(&files[0]).unwrap()).unwrap();
    let expected = json!({
        "id": "2026-03-01T140502.250Z-0000abcd",
        "group": "fire",
        "closed": false,
        "regroup-of": null,
        "organisation": "City Fire",
        "talker": "alice",
        "start": "2026-03-01T14:05:02.250Z",
        "end": "2026-03-01T14:05:02.350Z",
        "container": "wav",
        "encrypted": false,
        "alias": "../Engine \"7\"\n<x>",
        "class": "imminent-peril",
        "location": [48.5, 2.25],
        "codec": "PCMU/8000",
        "ended": "own-release",
        "ended-by": null,
        "gaps": [],
    });
    assert_eq!(written, expected);
}

#[test]
fn lost_packets_are_a_gap_and_a_pause_is_not_and_both_keep_their_length() {
    let mut studio = Studio::new("");
    studio.press(|_| {});
    studio.say(0..5);
    studio.lose(3);
    studio.say(8..10);
    studio.pause(20);
    studio.say(10..12);
    studio.release();

    let recording = &studio.stop()[0];
    assert_eq!(
        particulars(recording).gaps,
        [Gap { at_ms: 100, length_ms: 60, cause: Cause::Network }]
    );
    let sent =
        [words(0..5), vec![0xff; 3 * 160], words(8..10), vec![0xff; 20 * 160], words(10..12)];
    assert_eq!(played(&studio.audio(recording)), decoded("ul", &sent.concat()));
}

#[test]
fn an_encrypted_recording_is_listed_and_opens_only_with_a_secret_key() {
    let secrets = [(); 2].map(|()| run("age-keygen", b""));
    let keys =
        secrets.each_ref().map(|it| String::from_utf8(run("age-keygen -y FILE", it)).unwrap());
    let mut studio = Studio::new(&format!("encrypt-to = {keys:?}"));
    studio.burst(0..50);

    let recording = &studio.stop()[0];
    assert_eq!(studio.catalogue.metadata(recording.entry.id).unwrap().as_ref(), Some(recording));
    assert!(recording.entry.encrypted && recording.particulars.is_none());
    let files = files_under(studio.folder.path());
    let [_, sealed_metadata, sealed_audio] = &files[..] else { panic!("{files:?}") };
    for file in &files {
        let text = String::from_utf8_lossy(&std::fs::read(file).unwrap()).into_owned();
        assert!(["WAVE", "Engine", "48.5", "own-release"].iter().all(|it| !text.contains(it)));
    }
    assert_eq!(studio.audio(recording), std::fs::read(sealed_audio).unwrap());
    for secret in &secrets {
        let open = |file: &Path| run(&format!("age -d -i FILE {}", file.display()), secret);
        assert_eq!(played(&open(sealed_audio)), decoded("ul", &words(0..50)));
        let whole: Metadata = serde_json::from_slice(&open(sealed_metadata)).unwrap();
        assert_eq!(whole.entry, recording.entry);
        assert_eq!(particulars(&whole).location, Position::new(48.5, 2.25));
    }
}

#[test]
fn a_codec_that_cannot_be_decoded_is_kept_whole_in_a_capture() {
    let mut studio = Studio::new("");
    let format = Format { payload_type: 97, name: "speex".into(), ..Format::pcmu() };
    (studio.spec.codec, studio.spec.payload_type) = (format.codec(), 97);
    studio.header.payload_type = 97;
    studio.press(|subject| subject.format = format);
    studio.say(0..2);
    studio.lose(1);
    studio.say(3..4);
    studio.release();

    let recording = &studio.stop()[0];
    assert!(recording.entry.audio_name().ends_with(".pcap"));
    let fields = "-e ip.checksum.status -e rtp.seq -e rtp.timestamp -e rtp.payload -e _ws.col.Info";
    let line = format!("tshark -r FILE -o ip.check_checksum:true -Y rtp -T fields {fields}");
    let read = String::from_utf8(run(&line, &studio.audio(recording))).unwrap();
    assert_eq!(read.lines().count(), 3, "{read}");
    for (line, number) in read.lines().zip([0, 1, 3]) {
        let hex: String = word(number).iter().map(|byte| format!("{byte:02x}")).collect();
        let expected = format!("1\t{}\t{}\t{hex}\tPT=speex,", number + 1, number * 160);
        assert!(line.starts_with(&expected), "{line}");
    }
}

#[test]
fn any_bytes_that_claim_to_be_g722_make_a_file_of_their_length() {
    let mut studio = Studio::new("");
    (studio.spec.codec, studio.spec.payload_type) = (Codec::G722, 9);
    studio.header.payload_type = 9;
    studio
        .press(|it| it.format = Format { payload_type: 9, name: "G722".into(), ..Format::pcmu() });
    studio.say(0..500);
    studio.release();

    let recording = &studio.stop()[0];
    assert_eq!(run("soxi -D FILE", &studio.audio(recording)), b"10.000000\n");
}

#[test]
fn a_phone_that_moves_to_another_codec_of_its_answer_goes_on_in_a_second_file() {
    let mut studio = Studio::new("");
    studio.spec.other_payload_types = vec![(9, Codec::G722)];
    studio.press(|_| {});
    studio.say(0..50);
    studio.header.payload_type = 9;
    studio.say(50..150);
    studio.release();

    let [first, second] = &studio.stop()[..] else { panic!("two files") };
    assert_eq!([first, second].map(|it| &*particulars(it).codec), ["PCMU/8000", "G722/8000"]);
    assert_eq!(run("soxi -D FILE", &studio.audio(first)), b"1.000000\n");
    assert_eq!(run("soxi -D FILE", &studio.audio(second)), b"2.000000\n");
}

#[test]
fn a_burst_of_over_ten_minutes_goes_on_in_a_second_file() {
    let mut studio = Studio::new("");
    studio.press(|_| {});
    studio.say(0..1);
    studio.pause(29_998);
    studio.say(1..4);
    studio.release();

    let [first, second] = &studio.stop()[..] else { panic!("two files") };
    assert_eq!((&*particulars(first).ended, &first.entry.end), ("continued", &second.entry.start));
    assert!(played(&studio.audio(first)).ends_with(&decoded("ul", &word(1))));
    assert_eq!(played(&studio.audio(second)), decoded("ul", &words(2..4)));
}

#[test]
fn a_server_that_stops_keeps_the_burst_in_progress_and_nothing_of_a_silent_press() {
    let mut studio = Studio::new("");
    studio.burst(0..0);
    studio.press(|_| {});
    studio.say(0..5);

    let [recording] = &studio.stop()[..] else { panic!("one file") };
    assert_eq!(particulars(recording).ended, "server-stopped");
    assert_eq!(played(&studio.audio(recording)), decoded("ul", &words(0..5)));
}
