//! What each control asks of the voice, and working the page with no pointer.

use serde_json::{Value, json};

use super::browser::Browser;
use super::control_room;
use super::tab::Tab;

type Act<'a> = &'a dyn Fn();

/// Has the tab note these calls to its voice, in place of making them.
fn watch_voice(tab: &Tab<'_>) {
    tab.eval(
        "(voice => ['press', 'release', 'select', 'setMuted', 'broadcast', 'call'].forEach(name =>
            voice[name] = (...terms) => (window.asked ??= []).push([name, ...terms])
        ))((await import('/console/app.js')).voice)",
    );
}

/// Since the last look. The page and the voice both let go on a blur, so a repeat is left out.
fn asked(tab: &Tab<'_>) -> Value {
    tab.eval("window.asked?.splice(0).filter((it, at, all) => `${it}` !== `${all[at - 1]}`) ?? []")
}

#[test]
fn the_talk_switch_is_let_go_by_key_pointer_finger_or_blur_and_the_keyboard_reaches_the_rest() {
    let (server, browser) = (control_room(""), Browser::start());
    let tab = browser.log_in(&server, "dana");
    watch_voice(&tab);
    let (pressed, released) = (json!([["press"]]), json!([["release"]]));
    let [x, y] = tab.place(".pressel");
    let touch = |act, points| {
        tab.command("Input.dispatchTouchEvent", json!({"type": act, "touchPoints": points}));
    };
    let finger = || touch("touchStart", json!([{"x": x, "y": y}]));
    let ways: [(Act<'_>, Act<'_>); 5] = [
        (&|| tab.key_down(" "), &|| tab.key_up(" ")),
        (&|| tab.key_down(" "), &|| _ = tab.eval("dispatchEvent(new Event('blur'))")),
        (&|| tab.pointer("mousePressed", [x, y]), &|| tab.pointer("mouseReleased", [700.0, 20.0])),
        (&finger, &|| touch("touchEnd", json!([]))),
        (&finger, &|| touch("touchCancel", json!([]))),
    ];
    for (way, (down, up)) in ways.iter().enumerate() {
        for (act, expected) in [(down, &pressed), (up, &released)] {
            act();
            tab.until("window.asked?.length");
            assert_eq!(asked(&tab), *expected, "way {way}");
        }
    }

    tab.tap("/");
    tab.tap(" ");
    tab.tap("Enter");
    tab.shows("[data-group=ems] .pick:focus");
    ["ArrowRight", "Enter", "Tab", "Tab", "Enter", " "].into_iter().for_each(|key| tab.tap(key));
    let expected = json!([["select", "fire"], ["setMuted", "fire", true], ["press"], ["release"]]);
    assert_eq!(asked(&tab), expected);

    // The map has alice in its middle.
    tab.until("(await import('/console/map/index.js')).locate([51.5, -0.12]) ?? true");
    tab.click("#map button => Circle");
    ["Enter", "ArrowRight", "Enter"].into_iter().for_each(|key| tab.tap(key));
    tab.shows("#map .caption => 1 user inside");
    tab.click("#map button => Broadcast here");
    tab.click("#sheet button => Start");
    let broadcast = asked(&tab);
    let area = &broadcast[0][2];
    let near = |it: &Value, wanted: f64, by: f64| (it.as_f64().unwrap() - wanted).abs() < by;
    // 40 pixels at zoom 15, at that latitude.
    assert!(near(&area["radius"], 119.0, 1.5), "{broadcast}");
    assert!(near(&area["centre"][0], 51.5, 1e-6) && near(&area["centre"][1], -0.12, 1e-6));

    tab.click("#lists button => People");
    tab.click("[aria-label='Call Engine 7']");
    assert_eq!(asked(&tab), json!([["call", "alice"]]));

    // Neither page is wider than a phone, and the talk switch is within reach on both.
    for tab in [tab, browser.log_in(&server, "bob")] {
        tab.resize(360, 640);
        tab.until("innerWidth === 360 && document.documentElement.scrollWidth === 360");
        assert!(tab.place(".pressel")[1] < 640.0 && tab.eval("scrollY") == 0);
    }
}
