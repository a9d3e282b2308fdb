//! A dispatcher at work, with phones and radios on the air.

use nix::sys::signal::Signal;
use serde_json::json;

use super::browser::Browser;
use super::control_room;
use super::tab::Tab;
use crate::rig::eventually;
use crate::rig::phone::{Phone, Recording, Speaker};
use crate::rig::radio::Radio;

/// Has the tab count the sounds that are looping as `alarms`, and those played once as `chimes`.
fn listen_for_alarms(tab: &Tab<'_>) {
    tab.eval(
        "(source => {
            const { start, stop } = source;
            Object.assign(window, { alarms: 0, chimes: 0 });
            source.start = function () { this.loop ? alarms++ : chimes++; start.call(this); };
            source.stop = function () { alarms--; stop.call(this); };
        })(AudioBufferSourceNode.prototype)",
    );
}

#[test]
fn an_emergency_raised_on_a_phone_shows_the_banner_until_it_is_acknowledged_and_cancelled() {
    let (server, browser) = (control_room(""), Browser::start());
    let tab = browser.log_in(&server, "dana");
    listen_for_alarms(&tab);
    let alice = Phone::baresip(&server, "alice").playing(Recording::Chatter(Speaker::Alice));
    let (alice, bob) = (alice.register(&server), Radio::on(&server, "bob"));
    alice.call("fire");
    bob.does("call fire talk", "floor granted");
    tab.shows("[data-group=fire] .talker => bob");

    alice.press("91");
    tab.shows(".emergency-row.emergency => Engine 7 (alice) on fire");
    tab.shows(".emergency-row => 51.50000 N, 0.12000 W");
    tab.shows("[data-group=fire] => EMERGENCY");
    tab.shows("[data-group=fire] .talker => Engine 7");
    tab.until("alarms === 1 && document.title.includes('EMERGENCY: ENGINE 7')");
    tab.click("#timeline [data-verdict=cut-off]");
    tab.shows("#timeline .reason => because a higher class takes the floor from a lower one (bob: normal 0; alice: emergency 0)");

    // A second tab of the same browser is another user, who can only silence it.
    let radio = browser.log_in(&server, "bob");
    radio.shows(".emergency-row .acknowledge => Silence");
    assert_eq!(radio.count(".emergency-row => 51.5") + radio.count(".emergency-row .cancel"), 0);
    tab.click(".acknowledge");
    tab.until("alarms === 0");
    radio.shows(".emergency-row => Acknowledged by Control");

    tab.click(".emergency-row .cancel");
    tab.shows(".cancel => Cancel for everyone?");
    assert_eq!(server.api("groups/fire", "dana")["condition"], "emergency");
    tab.click(".emergency-row .cancel");
    tab.hides(".emergency-row");
    assert_eq!(server.api("groups/fire", "dana")["condition"], "normal");
    tab.shows("#activity li => Control acknowledged the emergency from alice");

    for (notice, rows, sounds) in [("text", 1, [0, 0]), ("both", 1, [1, 0]), ("tone", 0, [0, 1])] {
        server.order("dana", &format!(r#"PATCH users/dana {{"alert-notice": "{notice}"}}"#));
        let state = "(await import('/console/state.js')).state";
        tab.until(&format!("{state}.me['alert-notice'] === '{notice}'"));
        server.order("bob", r#"POST alerts {"group": "fire"}"#);
        tab.until(&format!("{state}.emergencies.length"));
        assert_eq!(tab.count(".emergency-row.alert"), rows, "{notice}");
        assert_eq!(tab.eval("[alarms, chimes]"), json!(sounds), "{notice}");
        server.order("dana", "DELETE users/bob/alerts");
        tab.until(&format!("!{state}.emergencies.length"));
    }
}

#[test]
fn the_banner_leads_to_whoever_is_in_danger_and_says_whom_else_a_cancel_ends() {
    let (server, browser) = (control_room(""), Browser::start());
    let tab = browser.log_in(&server, "dana");
    tab.shows("[data-voice=up]");
    let [alice, bob, carol] = ["alice", "bob", "carol"].map(|it| Radio::on(&server, it));
    carol.does("private dana talk emergency", "ringing");
    tab.click(".emergency-row button => Answer");
    tab.shows(".pressel => to carol");

    alice.does("emergency fire", "floor granted");
    bob.does("emergency fire", "emergency state on");
    tab.shows(".emergency-row => bob on fire");
    tab.click(".emergency-row button => End call, select group");
    tab.shows(".pressel => on fire");
    tab.hides(".emergency-row => carol");
    tab.click(".emergency-row .cancel");
    tab.shows(".cancel => Also ends that of bob");
}

#[test]
fn a_radio_page_follows_its_own_emergency_and_says_when_one_has_not_been_sent() {
    let (server, browser) = (control_room(""), Browser::start());
    server.order("dana", r#"PATCH groups/ems {"members": ["carol", "dana", "bob"]}"#);
    server.order("dana", r#"PATCH users/bob {"emergency-group": "fire"}"#);
    let tab = browser.log_in(&server, "bob");
    let twice = |button| (0..2).for_each(|_| tab.click(button));
    tab.resize(844, 390);
    tab.shows("[data-voice=up] .pressel => on ems");
    twice(".raise.emergency");
    tab.shows(".pressel => on fire");
    tab.until("document.querySelector('.raise').getBoundingClientRect().bottom <= innerHeight");
    twice(".emergency-row .cancel");
    tab.shows(".pressel => on ems");

    server.order("dana", r#"PATCH users/bob {"password": "new"}"#);
    tab.shows("[data-link=ended][data-voice=lost]");
    twice(".raise.emergency");
    tab.shows("#link-down => Your emergency has NOT been sent. Log in and send it again.");
}

#[test]
fn a_patch_joins_two_groups_and_what_is_refused_says_why() {
    let (server, browser) = (control_room(""), Browser::start());
    let [alice, carol] = ["alice", "carol"].map(|user| Radio::on(&server, user));
    let tab = browser.log_in(&server, "dana");
    tab.click("#groups button => Patch");
    tab.click("#sheet [value=fire]");
    tab.click("#sheet [value=ems]");
    tab.fill("#sheet [name=name]", "bob");
    tab.tap("Enter");
    tab.shows("#sheet .problem => \"bob\" is already the name or number of a user or group");
    tab.fill("#sheet [name=name]", "joint");
    tab.tap("Enter");
    tab.shows("[data-group=joint] => ems + fire");
    tab.shows("[data-group=fire] => In joint");
    alice.does("call joint talk", "floor granted on joint");
    carol.shows("hearing alice on joint");
    tab.shows("[data-group=joint] .talker => Engine 7");

    tab.click("[data-group=joint] [title='Members and priority']");
    tab.shows("#sheet li => carol · In the call");
    tab.fill("#sheet [name=priority]", "42");
    tab.tap("Enter");
    tab.shows("[data-group=joint] => priority 42");
    alice.does("emergency", "EMERGENCY on joint");
    tab.shows(".emergency-row");
    (0..2).for_each(|_| tab.click("#sheet .buttons :last-child"));
    tab.shows(".toast => Could not remove the patch: a condition or alert stands on \"joint\"");
    alice.does("cancel", "cancel");
    tab.hides(".emergency-row");
    (0..2).for_each(|_| tab.click("#sheet .buttons :last-child"));
    tab.hides("[data-group=joint]");
    assert_eq!(server.listed("dana", "regroups", "name"), json!([]));
}

#[test]
fn an_administrator_adds_and_imports_users_whose_markup_stays_text() {
    const MARKUP: &str = "<img src=x onerror=alert(1)><b>";
    let (server, browser) = (control_room(""), Browser::start());
    let tab = browser.open(&server);
    tab.fill("#log-in [name=name]", "dana");
    tab.fill("#log-in [name=password]", "guess");
    tab.tap("Enter");
    tab.shows("#log-in .problem => The name or the password is wrong");
    tab.log_in("dana");

    tab.click("#top button => Administration");
    tab.click("#admin button => Add a user");
    for (key, text) in
        [("name", "zed"), ("password", "secret"), ("alias", MARKUP), ("priority", "300")]
    {
        tab.fill(&format!("#sheet [name={key}]"), text);
    }
    tab.click("#sheet [value=override]");
    tab.click("#sheet [value=fire]");
    tab.click("#sheet button => Save");
    tab.shows("#sheet [name=priority][aria-invalid]");
    tab.fill("#sheet [name=priority]", "30");
    tab.tap("Enter");
    tab.shows(&format!(
        ".softphone => <sip:zed@ptt.test>;auth_pass=secret;outbound=\"sip:{}\"",
        server.sip()
    ));
    let zed = server.api("users/zed", "zed");
    assert_eq!(
        [&zed["groups"], &zed["priority"], &zed["rights"][4]],
        [&json!(["fire"]), &json!(30), &json!("override")]
    );
    tab.tap("Escape");
    tab.shows(&format!("#admin td => {MARKUP}"));

    tab.click("#admin button => Import");
    let file = browser.folder.path().join("users.csv");
    tab.choose_file("[name=file]", &file.with_extension("txt"), "name,priority\nyan,high\n");
    tab.shows("#import .problem => The file has 1 mistake");
    tab.choose_file("[name=file]", &file, &format!("name,alias,groups\nyan,{MARKUP},ems\n"));
    tab.shows(&format!("#import td => alias: {MARKUP}"));
    assert_eq!(server.ask("dana", "GET users/yan").0, 404);
    tab.click("#import button => Import 1 user");
    tab.shows("#import button => Save the passwords");
    assert_eq!(server.api("users/yan", "dana")["alias"], MARKUP);

    tab.click("#top button => Dispatch");
    server.order("dana", &format!(r#"PATCH groups/fire {{"alias": "{MARKUP}"}}"#));
    let zed = Radio::on(&server, "zed");
    zed.does("emergency fire", "floor granted");
    for place in [".emergency-row", ".tile .name", ".tile .talker", "#activity li", ".burst"] {
        tab.shows(&format!("{place} => {MARKUP}"));
    }
    assert_eq!(tab.eval("document.querySelectorAll('b, img:not(h1 img)').length"), 0);
    let as_markup =
        "(() => { try { document.body.innerHTML = '<b>'; } catch (it) { return it.name; } })()";
    assert_eq!(tab.eval(as_markup), "TypeError", "the policy should let no string become markup");
    browser.take_faults();
}

#[test]
fn a_lost_link_is_loud_and_the_page_catches_up_by_itself() {
    let (mut server, browser) = (control_room(""), Browser::start());
    let tab = browser.log_in(&server, "dana");
    listen_for_alarms(&tab);
    server.order("alice", r#"POST alerts {"group": "fire"}"#);
    tab.click(".emergency-row .acknowledge");
    tab.shows(".emergency-row => Acknowledged by Control");
    let before = server.api("emergencies", "dana");

    // A server that has frozen closes no connection.
    server.process.signal(Signal::SIGSTOP);
    tab.shows("#link-down => Link down");
    tab.until("alarms === 1 && document.title.includes('LINK DOWN')");
    tab.command("Network.enable", json!({}));
    tab.command("Network.setBlockedURLs", json!({"urls": ["*/api/v1/*"]}));
    server.crash_and_restart();
    assert_eq!(server.api("emergencies", "dana"), before);
    server.order("carol", r#"POST alerts {"group": "ems"}"#);
    server.order("carol", "DELETE users/carol/alerts");
    server.order("bob", r#"POST alerts {"group": "fire"}"#);
    assert_eq!(tab.count(".emergency-row"), 1);

    tab.command("Network.setBlockedURLs", json!({"urls": []}));
    tab.hides("#link-down");
    tab.shows(".emergency-row:first-child => bob on fire");
    tab.shows("#activity li => carol cancelled the alert");
    assert_eq!(tab.count("#activity li => sent an alert"), 3);

    server.order("dana", r#"PATCH users/dana {"password": "new"}"#);
    tab.shows("#link-down => Logged out");
    tab.click("#link-down button => Log in again");
    tab.shows("#log-in");
}

#[test]
fn with_200_groups_and_5000_users_the_page_stays_small_and_shows_an_emergency() {
    let (server, browser) = (control_room(""), Browser::start());
    let row = |n: u32| {
        format!("u{n},Unit {n},g{},51.{:04} -0.{:04}\n", n % 198, n * 7 % 9973, n * 13 % 9973)
    };
    let sheet = format!("name,alias,groups,position\n{}", (0..4996).map(row).collect::<String>());
    server.order("dana", &format!("POST import?add-groups=true {sheet}"));
    server.order("dana", r#"PATCH users/u4995 {"password": "secret"}"#);
    let tab = browser.log_in(&server, "dana");
    tab.until("document.querySelectorAll('.tile').length === 200");
    tab.click("#lists button => People");
    tab.shows("#people li => Unit 100");
    tab.fill("#people input", "unit 4995");
    tab.until("document.querySelectorAll('#people li').length === 1");
    tab.fill("#groups input[type=search]", "fire");
    assert!(eventually(|| tab.count(".tile") <= 2));

    // No filter hides an emergency, and one group's news redraws no other's tile.
    let unit = Radio::on(&server, "u4995");
    unit.does("emergency g45", "floor granted");
    tab.shows(".emergency-row => Unit 4995");
    tab.shows("[data-group=g45] => EMERGENCY");
    tab.fill("#groups input[type=search]", " ");
    tab.until("document.querySelectorAll('.tile').length === 200");
    tab.eval(
        "new MutationObserver(changes => changes.forEach(it => touched.add(it.target.closest('.tile')?.dataset.group)))
            .observe((window.touched = new Set(), document.querySelector('.tiles')), {subtree: true, childList: true, attributes: true})",
    );
    unit.does("cancel", "cancel");
    tab.hides("[data-group=g45] => EMERGENCY");
    assert_eq!(tab.eval("[...touched]"), json!(["g45"]));
    tab.click("#top button => Administration");
    tab.shows("#admin td => Unit 1000");
    let elements = tab.eval("document.querySelectorAll('*').length").as_u64().unwrap();
    assert!(elements < 7000, "{elements} elements");
}
