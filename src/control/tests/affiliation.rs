//! Affiliation by PUBLISH and by text, and who may follow it.

use super::rig::*;

/// Alice is also in `ems` and in the closed group `secret`. Zoe dispatches, and so does Erin, but
/// in another organisation.
const COUNTY: &str = r#"
    group.ems.members = ["alice", "dave"]
    group.secret = { closed = true, members = ["alice", "bob"] }
    user.alice.organisation = "Fire"
    user.zoe = { organisation = "Fire", rights = ["dispatch"] }
    user.erin = { organisation = "Police", rights = ["dispatch"] }
"#;

fn groups(notify: &Sip) -> Vec<String> {
    notify.attributes("affiliation", "group")
}

/// What a one-shot SUBSCRIBE says.
fn fetch(net: &mut Scene, who: &str, about: &str) -> Sip {
    net.send(who, subscribe("presence", about).header("Expires", "0"));
    net.notification(who)
}

#[test]
fn a_group_left_out_of_a_publish_is_left_by_all_the_users_devices_and_stays_left() {
    let mut net = Scene::new(COUNTY).radios(["alice", "bob"]).phones(["alice/desk"]);
    net.send("alice", subscribe("presence", "alice"));
    assert_eq!(groups(&net.notification("alice")), ["ems", "fire", "secret"]);

    assert_eq!(
        net.send("alice", affiliations("alice", &["ems", "police", "nowhere"])).status(),
        200
    );
    let notify = net.notification("alice");
    assert_eq!((groups(&notify), notify.xml("p-id")), (vec!["ems".into()], "p<3"));
    assert_eq!(notify.attributes("tuple", "id"), ["urn:uuid:\"1"]);
    assert_eq!(notify.attributes("affiliation", "status"), ["affiliated"]);

    net.crash();
    net.dial("bob", "fire");
    assert_eq!([net.calls("alice"), net.calls("alice/desk")], [NOTHING; 2]);
    net.send("alice", affiliations("alice", &["fire"]));
    assert_eq!([net.calls("alice"), net.calls("alice/desk")], [["fire"]; 2]);
}

#[test]
fn a_publish_that_is_not_allowed_to_change_anything_is_notified_all_the_same() {
    let mut net = Scene::new("").radios(["alice", "bob"]);
    net.send("alice", group_call("fire").emergency());
    net.send("alice", subscribe("presence", "alice"));
    net.notification("alice");
    net.send("alice", affiliations("alice", &[]));
    let notify = net.notification("alice");
    assert_eq!((groups(&notify), notify.xml("p-id")), (vec!["fire".into()], "p<0"));
}

#[test]
fn only_for_ever_and_zero_are_lifetimes_and_a_bad_publish_changes_nothing() {
    let mut net = Scene::new("").radios(["alice"]);
    for expires in ["", "3600"] {
        let refusal =
            net.send("alice", affiliations("alice", &[]).header("Expires", expires)).last();
        assert_eq!((refusal.status, refusal.header("Min-Expires")), (423, FOR_EVER));
    }
    let bare = || publish("presence").uri("mcptt-request-uri", "alice");
    let alias = r#"<presence xmlns="urn:ietf:params:xml:ns:pidf"><tuple id="1"><status>
        <functionalAlias xmlns="urn:3gpp:ns:mcpttPresInfoFA:1.0"/></status></tuple></presence>"#;
    let pidf = |body| bare().part("application/pidf+xml", body);
    for bad in [bare(), pidf("<presence"), pidf(alias), bare().header("Expires", "soon")] {
        assert_eq!(net.send("alice", bad).status(), 400);
    }
    assert_eq!(groups(&fetch(&mut net, "alice", "alice")), ["fire"]);

    net.send("alice", bare().header("Expires", "0"));
    assert_eq!(groups(&fetch(&mut net, "alice", "alice")), NOTHING);
}

#[test]
fn changes_by_an_administrator_by_the_directory_and_by_use_are_notified() {
    let mut net = Scene::new("").radios(["alice"]);
    net.send("alice", subscribe("presence", "alice"));
    net.notification("alice");

    net.edit(OPERATOR, |draft| draft.set_members("police", &["alice"], &[])).unwrap();
    assert_eq!(groups(&net.notification("alice")), ["fire", "police"]);
    net.control(|control, now| {
        let directory = control.directory();
        let pair = (directory.find_user("alice").unwrap(), directory.find_group("fire").unwrap());
        control.admin(now).affiliate(crate::directory::Actor::Operator, pair, false).unwrap();
    });
    assert_eq!(groups(&net.notification("alice")), ["police"]);
    net.send("alice", alert("fire"));
    assert_eq!(groups(&net.notification("alice")), ["fire", "police"]);
}

#[test]
fn a_dispatcher_follows_and_sets_a_users_affiliations_and_learns_nothing_of_a_closed_group() {
    let mut net = Scene::new(COUNTY).radios(["zoe"]);
    net.send("zoe", subscribe("presence", "alice"));
    assert_eq!(groups(&net.notification("zoe")), NOTHING);
    net.switch_on(Device::radio("alice"));
    assert_eq!(groups(&net.notification("zoe")), ["ems", "fire"]);

    for wanted in [&["ems", "fire"][..], &["ems", "fire", "secret"]] {
        net.send("alice", affiliations("alice", wanted));
        assert!(net.notified("zoe").is_empty());
    }
    net.send("zoe", affiliations("alice", &["ems"]));
    assert_eq!(groups(&net.notification("zoe")), ["ems"]);
    assert_eq!(groups(&fetch(&mut net, "alice", "alice")), ["ems", "secret"]);

    net.send("zoe", subscribe("presence;groups", "alice").header("Expires", "0"));
    assert_eq!(net.notification("zoe").attributes("group", "uri"), ["ems", "fire"]);
}

#[test]
fn what_a_user_may_not_see_is_refused_as_what_is_not_there() {
    let mut net = Scene::new(COUNTY).radios(["alice", "bob", "erin", "zoe"]);
    let tries =
        [("bob", "alice"), ("erin", "alice"), ("bob", "ems"), ("zoe", "secret"), ("zoe", "x")];
    for (who, about) in tries {
        assert_eq!(net.send(who, subscribe("presence", about)).verdict(), (403, 100));
        assert_eq!(net.send(who, affiliations(about, &[])).verdict(), (403, 100));
        assert!(net.notified(who).is_empty());
    }
    assert_eq!(groups(&fetch(&mut net, "alice", "alice")), ["ems", "fire", "secret"]);
}

#[test]
fn a_dispatchers_device_follows_who_is_affiliated_to_a_group_that_it_is_not_in() {
    let mut net = Scene::new(COUNTY).radios(["alice", "zoe"]);
    net.send("zoe", subscribe("presence", "fire"));
    assert_eq!(net.notification("zoe").attributes("tuple", "id"), ["alice"]);

    net.switch_on(Device::phone("bob"));
    net.switch_on(Device::phone("carol"));
    net.send("alice", affiliations("alice", &[]));
    assert_eq!(net.notification("zoe").attributes("tuple", "id"), ["bob", "carol"]);
}

#[test]
fn a_subscriber_who_loses_sight_of_a_group_is_told_no_more_of_it() {
    let mut net = Scene::new(COUNTY).radios(["bob"]);
    net.send("bob", subscribe("presence", "secret"));
    net.notification("bob");
    net.edit(OPERATOR, |draft| draft.set_members("secret", &[], &["bob"])).unwrap();
    net.switch_on(Device::radio("alice"));
    let last = net.notification("bob");
    assert_eq!(last.header("Subscription-State"), "terminated;reason=noresource");
    assert_eq!(last.parts, []);
}

#[test]
fn a_client_lists_its_groups_with_their_calls_and_talkers_whatever_their_aliases() {
    let settings = format!("{COUNTY}\ngroup.ems.alias = {HOSTILE}");
    let mut net = Scene::new(&settings).radios(["alice", "bob", "carol"]);
    net.send("alice", affiliations("alice", &["ems"]));
    net.dial("bob", "fire");
    net.press("bob");
    net.send("alice", subscribe("presence;groups", "alice").header("Expires", "0"));
    let list = net.notification("alice");
    assert_eq!(list.attributes("group", "uri"), ["ems", "fire", "secret"]);
    assert_eq!(list.attributes("group", "alias"), [HOSTILE_TEXT]);
    assert_eq!([list.attributes("group", "talker"), groups(&list)], [["bob"], ["ems"]]);
}

#[test]
fn a_plain_phones_presence_is_turned_down_for_good_and_changes_no_affiliation() {
    let mut net = Scene::new("").phones(["alice", "bob"]);
    let open = r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="sip:alice@ptt.test">
        <tuple id="t"><status><basic>open</basic></status></tuple></presence>"#;
    for to in ["alice", "fire", "mcptt"] {
        let drafts = [
            request("PUBLISH", to).header("Event", "presence").part("application/pidf+xml", open),
            request("PUBLISH", to).header("Event", "presence").header("Expires", "0"),
            request("SUBSCRIBE", to).header("Event", "presence"),
            request("SUBSCRIBE", to).header("Event", "message-summary"),
        ];
        for draft in drafts {
            assert_eq!(net.send("alice", draft).statuses(), [489]);
        }
    }
    net.dial("bob", "fire");
    assert_eq!(net.calls("alice"), ["fire"]);
}

#[test]
fn a_phone_texts_for_its_groups_and_who_is_talking_and_to_leave_and_join() {
    let settings =
        format!("{COUNTY}\nuser.alice.texts = \"off\"\nuser.bob.alias = \"Two\\nLines\"");
    let mut net = Scene::new(&settings).phones(["alice", "bob", "carol", "dave", "zoe"]);
    let mut ask = |who, words| {
        assert_eq!(net.send(who, text("mcptt", words)).status(), 200);
        net.texts(who).concat()
    };
    assert_eq!(ask("alice", " Leave FIRE\n"), "You have left fire");
    assert_eq!(ask("zoe", "groups"), "You are in no group");
    assert_eq!(ask("zoe", "help"), "Send: groups, join GROUP or leave GROUP");
    for order in ["join secret", "join nowhere"] {
        assert_eq!(ask("zoe", order), "Not done: the user is not a member of the group");
    }

    net.dial("bob", "fire");
    net.press("bob");
    assert_eq!(net.calls("alice"), NOTHING);
    net.dial("dave", "ems");
    net.send("alice", text("mcptt", "groups"));
    let list = "ems: in a call\nfire: left, Two Lines (bob) is talking\nsecret: quiet";
    assert_eq!(net.texts("alice"), [list]);

    net.send("alice", text("mcptt", "join 100"));
    assert_eq!(net.texts("alice"), ["You have joined fire"]);
    net.speak(["bob"]);
    assert_eq!(net.heard_by("alice"), ["bob"]);
}
