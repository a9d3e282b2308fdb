//! Regroups that are formed and removed by MESSAGE.

use super::rig::*;

const REGROUP: &str = "application/vnd.3gpp.mcptt-regroup+xml";
const PATCH: &str = "fire police";

fn county() -> Scene {
    Scene::new(&format!(
        r#"
        user.zoe = {{ rights = ["regroup"], alias = {HOSTILE} }}
        user.alice.rights = ["regroup", "emergency"]
        regroups.max-priority = 100
        group.template = {{ priority = 200, members = [] }}
        group.secret = {{ closed = true, priority = 50, members = ["alice"] }}
        "#
    ))
}

fn order(action: &str, name: &str, more: &str) -> Draft {
    let body = format!(
        r#"<mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>{more}
        <mcptt-regroup-uri><mcptt-regroup-uri>sip:{name}@ptt.test</mcptt-regroup-uri></mcptt-regroup-uri>
        <regroup-action>{action}</regroup-action></mcpttregroup-Params></mcpttregroup>"#
    );
    request("MESSAGE", "mcptt").info("").part(REGROUP, &body)
}

/// `kind` is `group` or `user`.
fn create(name: &str, template: &str, kind: &str, parts: &str) -> Draft {
    let part = |part| format!("<{kind}>sip:{part}@ptt.test</{kind}>");
    let parts: String = parts.split(' ').map(part).collect();
    let more = format!(
        "<preconfig-group-id><preconfigured-group>sip:{template}@ptt.test</preconfigured-group>\
         </preconfig-group-id><{kind}s-for-regroup>{parts}</{kind}s-for-regroup>"
    );
    order("create", name, &more)
}

fn remove(name: &str) -> Draft {
    order("remove", name, "")
}

#[test]
fn members_of_regrouped_groups_are_told_and_so_is_one_who_comes_later() {
    let mut net = county().radios(["zoe", "bob"]).phones(["dave"]);
    assert_eq!(net.send("zoe", create("patch", "template", "group", PATCH)).status(), 200);
    net.switch_on(Device::radio("erin"));
    for who in ["bob", "erin"] {
        let notice = net.request(who, "MESSAGE");
        let said = ["regroup-action", "mcptt-regroup-uri", "mcptt-calling-user-id"];
        assert_eq!(
            said.map(|it| notice.xml(it)),
            ["create", "sip:patch@ptt.test", "sip:zoe@ptt.test"]
        );
        assert_eq!(notice.xml("groups-for-regroup"), "sip:fire@ptt.testsip:police@ptt.test");
    }
    let told = net.request("dave", "MESSAGE");
    assert_eq!(told.part("text/plain"), "You are in the regroup patch, of fire, police");

    // A client that names only the groups that it knows stays in the regroup.
    net.send("erin", affiliations("erin", &["police"]));
    net.dial("bob", "patch");
    assert_eq!(net.calls("erin"), ["patch"]);
    net.forget();
    assert_eq!(net.send("zoe", remove("patch")).status(), 200);
    assert_eq!(net.request("erin", "MESSAGE").xml("regroup-action"), "remove");
    assert_eq!(net.calls("erin"), NOTHING);
}

#[test]
fn chosen_users_are_each_told_of_themselves_and_a_closed_group_is_named_to_no_outsider() {
    let mut net = county().radios(["alice", "dave"]);
    net.send("alice", create("team", "fire", "user", "bob dave"));
    assert_eq!(net.request("dave", "MESSAGE").xml("users-for-regroup"), "sip:dave@ptt.test");
    net.send("alice", create("patch", "secret", "group", "secret police"));
    let notice = net.request("dave", "MESSAGE");
    assert!(notice.part(REGROUP).contains("police") && !notice.part(REGROUP).contains("secret"));
}

#[test]
fn the_preconfigured_group_gives_its_priority_within_the_bounds_if_the_creator_may_use_it() {
    let mut net = county().radios(["alice", "zoe"]);
    for (who, template, priority) in
        [("zoe", "template", 100), ("alice", "secret", 50), ("zoe", "secret", 0)]
    {
        net.send(who, create("team", template, "user", "bob"));
        let directory = net.server.control.directory();
        assert_eq!(directory.group(directory.find_group("team").unwrap()).priority, priority);
        net.send(who, remove("team"));
    }
}

#[test]
fn each_refusal_of_a_regroup_has_its_warning() {
    let mut net = county().radios(["alice", "bob", "zoe"]);
    net.send("zoe", create("team", "template", "user", "alice bob"));
    net.send("alice", group_call("fire").emergency());
    net.send("alice", group_call("team").emergency());
    for (who, draft, verdict) in [
        ("bob", create("patch", "template", "group", PATCH), (403, 160)),
        ("bob", remove("team"), (403, 161)),
        ("zoe", remove("police"), (403, 163)),
        ("zoe", create("patch", "template", "group", "police nowhere"), (403, 163)),
        ("zoe", create("patch", "template", "group", "police secret"), (403, 163)),
        ("zoe", create("team", "template", "group", "police"), (403, 165)),
        ("zoe", create("patch", "template", "group", PATCH), (403, 166)),
        ("zoe", remove("team"), (403, 169)),
        ("zoe", create("patch", "template", "user", "nobody"), (403, 0)),
        ("zoe", create("a%22%0D%0A", "template", "user", "bob"), (403, 0)),
        ("zoe", order("merge", "patch", ""), (400, 0)),
    ] {
        assert_eq!(net.send(who, draft).verdict(), verdict);
    }
    assert_eq!(net.server.control.directory().find_group("patch"), None);
}

#[test]
fn a_regroup_that_has_been_acknowledged_outlives_a_crash() {
    let mut net = county().radios(["zoe"]);
    net.stall_disk(true);
    let exchange = net.send("zoe", create("patch", "template", "group", PATCH));
    assert_eq!(exchange.statuses(), [401]);
    net.stall_disk(false);
    assert_eq!(exchange.status(), 200);
    net.crash();
    assert!(net.server.control.directory().find_group("patch").is_some());
}
