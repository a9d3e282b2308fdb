//! The browser's voice, with a WAV file for its microphone and real phones at the other end.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::browser::Browser;
use super::control_room;
use super::tab::Tab;
use crate::rig::phone::Recording::Chatter;
use crate::rig::phone::Sound::{EmergencyTone, Voice};
use crate::rig::phone::Speaker::{self, Alice, Bob, Carol};
use crate::rig::phone::{Codec, Heard, Phone, Word};
use crate::rig::{Server, eventually};

const VOICE: &str = "(await import('/console/app.js')).voice";

/// Listens to all that the page sends to its loudspeaker. `peak(hertz)` is the highest level that
/// the pitch has had there, in decibels, since `peaks` was last emptied.
const EAVESDROP: &str = "(() => {
    const { connect } = AudioNode.prototype;
    const ears = new Map();
    window.peaks = new Map();
    window.peak = (hertz) => peaks.get(hertz) ?? (peaks.set(hertz, -200), -200);
    AudioNode.prototype.connect = function (to, ...more) {
        if (to instanceof AudioDestinationNode) {
            const options = { smoothingTimeConstant: 0 };
            if (!ears.has(to.context)) ears.set(to.context, new AnalyserNode(to.context, options));
            connect.call(this, ears.get(to.context));
        }
        return connect.call(this, to, ...more);
    };
    setInterval(() => ears.forEach((ear, { sampleRate }) => {
        const levels = new Float32Array(ear.frequencyBinCount);
        ear.getFloatFrequencyData(levels);
        const level = (hertz) => levels[Math.round(hertz / sampleRate * ear.fftSize)];
        peaks.forEach((peak, hertz) => peaks.set(hertz, Math.max(peak, level(hertz))));
    }), 25);
})()";

/// A phone's voice at full volume measures about -29 dB, and a fifth of that is 14 dB less.
const LOUD: f64 = -35.0;
const AUDIBLE: f64 = -55.0;

/// A tab with its audio up, whose loudspeaker is listened to.
fn sit_down<'a>(browser: &'a Browser, server: &Server, user: &str) -> Tab<'a> {
    let tab = browser.open(server);
    tab.shows("#log-in");
    tab.eval(EAVESDROP);
    tab.log_in(user);
    tab.shows("[data-voice=up]");
    tab.until(&format!("{VOICE}.microphone.state !== 'asking'"));
    tab
}

fn peak(speaker: Speaker) -> String {
    format!("peak({})", speaker.pitch(Word::Middle))
}

/// Waits until `speaker` comes out of the loudspeaker above this level.
fn hears(tab: &Tab<'_>, speaker: Speaker, level: f64) {
    tab.eval("peaks.clear()");
    tab.until(&format!("{} > {level}", peak(speaker)));
}

/// How loud `other` is while `speaker` says three words at full volume.
fn beside(tab: &Tab<'_>, speaker: Speaker, other: Speaker) -> f64 {
    hears(tab, speaker, LOUD);
    tab.eval(&format!("(peaks.clear(), {})", peak(other)));
    for _ in 0..30 {
        tab.until(&format!("{} > {LOUD}", peak(speaker)));
        tab.eval(&format!("peaks.delete({})", speaker.pitch(Word::Middle)));
    }
    tab.eval(&peak(other)).as_f64().unwrap()
}

fn floor_is(server: &Server, talker: Value) {
    assert!(eventually(|| server.api("groups/fire", "dana")["talker"] == talker), "{talker}");
}

#[test]
fn a_dispatcher_and_phones_hear_each_other_until_an_emergency_cuts_in_and_the_log_replays_it() {
    let (server, browser) = (control_room(""), Browser::playing(Chatter(Bob)));
    let alice = Phone::baresip(&server, "alice").only(Codec::Pcmu).playing(Chatter(Alice));
    let alice = alice.register(&server);
    let carol = Phone::linphonec(&server, "carol").playing(Chatter(Carol)).register(&server);
    let tab = sit_down(&browser, &server, "dana");
    tab.click("[data-group=fire] .pick");

    // The server calls her for it.
    tab.key_down(" ");
    tab.shows(".pressel[data-floor=talking]");
    alice.hears(&[Voice(Bob)]);
    tab.key_up(" ");
    floor_is(&server, Value::Null);

    carol.call("ems");
    carol.press("*");
    alice.press("*");
    tab.shows(".heard li => Engine 7");
    assert!(eventually(|| beside(&tab, Alice, Carol) > LOUD), "two groups sound at once");
    tab.click("[data-group=fire] [title=Mute]");
    tab.hides(".heard li => Engine 7");
    tab.until(&format!(
        "(peaks.clear(), {0}, await new Promise(it => setTimeout(it, 400)), {0} < {AUDIBLE})",
        peak(Alice)
    ));
    alice.press("#");
    floor_is(&server, Value::Null);

    tab.key_down(" ");
    floor_is(&server, json!("dana"));
    alice.press("91");
    tab.shows(".floor-reason => You were cut off, because a higher class takes the floor");
    tab.key_up(" ");
    alice.hears(&[Voice(Bob), EmergencyTone]);
    tab.click(".acknowledge");
    carol.press("#");
    carol.press("*");
    tab.shows(".heard li => turned down");
    // One click from a browser that is short of time spoils a measurement.
    let is_ducked = || (AUDIBLE..LOUD).contains(&beside(&tab, Alice, Carol));
    assert!(eventually(is_ducked), "a muted group's emergency ducks the rest");
    alice.hang_up();
    carol.hang_up();

    // Nothing is being recorded.
    tab.eval("(({ play }) => HTMLMediaElement.prototype.play = function () { return play.call(window.player = this); })(HTMLMediaElement.prototype)");
    tab.click("#activity .replay[aria-label*='Engine 7']");
    tab.until("window.player?.src.startsWith('blob:') && player.currentTime > 0.2");
    let events = server.api("events?group=fire", "dana")["items"].take();
    let first = events.as_array().unwrap().iter().rfind(|it| it["verdict"] == "granted").unwrap();
    let url = format!("http://{}:8080/api/v1/events/{}/audio", server.ip, first["id"]);
    let file = browser.folder.path().join("burst.wav");
    let mut curl = std::process::Command::new("curl");
    curl.args(["-sf", "--noproxy", "*", "-H"])
        .arg(format!("Authorization: {}", server.authorization("bob")));
    assert!(curl.arg(url).arg("-o").arg(&file).status().unwrap().success());
    assert!(Heard::in_file(&file).voices().contains(&Voice(Bob)));
}

#[test]
fn two_tabs_hear_each_other_and_one_that_stalls_or_loses_its_server_gives_up_the_floor() {
    let (mut server, browser) = (control_room(""), Browser::playing(Chatter(Bob)));
    let [dana, bob] = ["dana", "bob"].map(|user| sit_down(&browser, &server, user));
    dana.click("[data-group=fire] .pick");
    for (talker, listener) in [(&dana, &bob), (&bob, &dana)] {
        talker.pointer("mousePressed", talker.place(".pressel"));
        hears(listener, Bob, AUDIBLE);
        talker.pointer("mouseReleased", talker.place(".pressel"));
        floor_is(&server, Value::Null);
    }

    dana.eval(&format!("{VOICE}.call('bob')"));
    bob.click(".call button => Answer");
    dana.shows(".call[data-state=up]");
    bob.until(&format!("{VOICE}.hearing[0]?.talker === 'dana'"));
    hears(&bob, Bob, AUDIBLE);
    dana.click(".call button => End");
    bob.hides(".call");

    dana.key_down(" ");
    floor_is(&server, json!("dana"));
    dana.eval("dispatchEvent(new Event('blur'))");
    floor_is(&server, Value::Null);
    dana.key_up(" ");

    // The page stops, and the browser goes on sending its audio.
    dana.key_down(" ");
    floor_is(&server, json!("dana"));
    dana.command("Debugger.enable", json!({}));
    dana.command("Debugger.pause", json!({}));
    floor_is(&server, Value::Null);
    dana.command("Debugger.disable", json!({}));
    dana.shows(".floor-reason => this page stalled");
    dana.key_up(" ");

    server.process.signal(Signal::SIGKILL);
    server.process.finish();
    dana.shows("[data-voice=lost]");
    dana.eval(&format!("{VOICE}.raise('emergency')"));
    server.start_again();
    bob.shows(".emergency-row => Control");
    for tab in [&dana, &bob] {
        tab.shows("[data-voice=up][data-link=up]");
    }
    dana.key_down(" ");
    hears(&bob, Bob, AUDIBLE);
}

#[test]
fn a_refused_microphone_and_a_bad_link_are_explained_and_listening_goes_on() {
    let server = control_room("");
    let browser = Browser::launch(Chatter(Bob), "--deny-permission-prompts");
    let alice = Phone::baresip(&server, "alice").playing(Chatter(Alice)).register(&server);
    let tab = sit_down(&browser, &server, "bob");
    tab.key_down(" ");
    tab.shows(".floor-reason => The microphone was refused");

    let closed = |message: &str| {
        tab.eval(&format!(
            "await new Promise(async (done) => {{
                const link = new WebSocket((await import('/console/api.js')).address('voice'));
                link.onopen = () => link.send({});
                link.onmessage = ({{ data }}) => done(JSON.parse(data).reason);
            }})",
            Value::from(message)
        ))
    };
    for (message, reason) in [
        ("{", "a message cannot be read"),
        (r#"{"type": "release"}"#, "a link must begin with an offer"),
        (r#"{"type": "offer", "sdp": "v=0"}"#, "the SDP is not a WebRTC offer"),
    ] {
        assert!(closed(message).as_str().unwrap().starts_with(reason), "{message}");
    }

    alice.call("fire");
    alice.press("*");
    hears(&tab, Alice, LOUD);
}
