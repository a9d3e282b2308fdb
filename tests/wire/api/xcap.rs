//! The XCAP documents, fetched by curl and read by xmllint.

use std::process::Command;

use serde_json::json;

use super::county;
use super::rights::CALLERS;
use crate::rig::{OPERATOR, Server};

const FIRE: &str = "org.openmobilealliance.groups/global/byGroupID/sip:fire@ptt.test";
const SECRET: &str = "org.openmobilealliance.groups/global/byGroupID/sip%3Asecret%40ptt.test";
const PROFILE: &str =
    "org.3gpp.mcptt.user-profile/users/sip:alice@ptt.test/mcptt-user-profile-0.xml";
const SERVICE: &str = "org.3gpp.mcptt.service-config/global/service-config.xml";
const UE: &str = "org.3gpp.mcptt.ue-config/users/sip:alice@ptt.test/urn:uuid:1";
const INITIAL: &str = "org.3gpp.mcptt.ue-init-config/users/sip:alice@ptt.test/initial.xml";

/// A response, with its body in a file.
struct Fetched {
    status: u16,
    content_type: String,
    tag: String,
    file: tempfile::NamedTempFile,
}

fn curl(server: &Server, caller: &str, path: &str, options: &[&str]) -> Fetched {
    let file = tempfile::NamedTempFile::new_in(server.folder.path()).unwrap();
    let mut curl = Command::new("curl");
    curl.args(["-sS", "--noproxy", "*", "-w", "%{http_code}|%{content_type}|%header{etag}", "-o"]);
    curl.arg(file.path()).args(options).arg(format!("http://{}:8080/xcap/{path}", server.ip));
    if !caller.is_empty() {
        curl.args(["-H", &format!("Authorization: {}", server.authorization(caller))]);
    }
    let said = String::from_utf8(curl.output().unwrap().stdout).unwrap();
    let [status, content_type, tag] = said.split('|').collect::<Vec<_>>()[..] else {
        panic!("{said}")
    };
    Fetched {
        status: status.parse().unwrap(),
        content_type: content_type.into(),
        tag: tag.into(),
        file,
    }
}

impl Fetched {
    /// An XPath `function` of the elements at `path`, whose steps are names in any namespace.
    fn xpath(&self, function: &str, path: &str) -> String {
        let step = |step: &str| match step.strip_prefix('@') {
            Some(_) => format!("/{step}"),
            None => format!("//*[local-name()='{step}']"),
        };
        let query = format!("{function}({})", path.split('/').map(step).collect::<String>());
        let mut xmllint = Command::new("xmllint");
        let output =
            xmllint.args(["--nonet", "--xpath", &query]).arg(self.file.path()).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        String::from_utf8(output.stdout).unwrap().trim_end_matches('\n').into()
    }

    fn value(&self, path: &str) -> String {
        self.xpath("string", path)
    }

    fn text(&self) -> String {
        std::fs::read_to_string(self.file.path()).unwrap()
    }
}

#[test]
fn each_document_answers_each_kind_of_caller_by_their_rights_and_none_can_be_written() {
    let server = county();
    let of_device = INITIAL.replace("sip:alice@ptt.test", "urn:uuid:1");
    let elsewhere = FIRE.replace("ptt.test", "other.test");
    #[rustfmt::skip]
    let matrix = [
        //                          eve  otto alice dana ada  operator
        (FIRE,                     [404, 404, 200, 200, 200, 200]),
        (SECRET,                   [404, 404, 200, 404, 404, 200]),
        (PROFILE,                  [404, 404, 200, 200, 200, 200]),
        (UE,                       [404, 404, 200, 200, 200, 200]),
        (INITIAL,                  [404, 404, 200, 200, 200, 200]),
        (&of_device,               [200; 6]),
        (SERVICE,                  [200; 6]),
        ("xcap-caps/global/index", [200; 6]),
        (&elsewhere,               [404; 6]),
        (&format!("{UE}/~~/x"),    [404; 6]),
        ("resource-lists/users",   [404; 6]),
    ];
    for (path, statuses) in matrix {
        for (caller, expected) in CALLERS.iter().zip([401, 401].iter().chain(&statuses)) {
            assert_eq!(curl(&server, caller, path, &[]).status, *expected, "{path} as {caller:?}");
        }
        for method in ["PUT", "DELETE"] {
            assert_eq!(curl(&server, OPERATOR, path, &["-X", method]).status, 405);
        }
    }
}

#[test]
fn a_closed_group_is_in_no_document_that_an_outsider_can_read() {
    let server = county();
    server.order(
        OPERATOR,
        r#"PATCH users/alice {"emergency-group": "secret", "alert-target": "secret"}"#,
    );
    let own = curl(&server, "alice", PROFILE, &[]);
    assert_eq!(own.value("EmergencyCall/uri-entry"), "sip:secret@ptt.test");
    for path in [PROFILE, UE, INITIAL, FIRE] {
        assert!(!curl(&server, "ada", path, &[]).text().contains("secret"), "{path}");
    }
    let [hidden, absent] =
        [SECRET, &SECRET.replace("secret", "x")].map(|it| curl(&server, "ada", it, &[]));
    assert_eq!(hidden.text(), absent.text());
}

#[test]
fn the_documents_say_what_the_directory_says_whatever_its_aliases_hold() {
    let server = county();
    let alias = "\"/><entry uri=\"x\">&amp;]]>\n=1";
    let label = json!({"alias": alias, "priority": 7});
    server.order(OPERATOR, &format!("PATCH users/alice {label}"));
    server.order(OPERATOR, &format!("PATCH groups/fire {label}"));
    server.order(OPERATOR, r#"PATCH users/alice {"max-calls": 3, "rights": ["alert"]}"#);
    let root = format!("http://{}:8080/xcap", server.ip);
    for (path, element, expected) in [
        (FIRE, "list-service/display-name", alias),
        (FIRE, "entry/display-name", alias),
        (FIRE, "entry/user-priority", "7"),
        (FIRE, "on-network-invite-members", "true"),
        (FIRE, "on-network-hang-timer", "PT30S"),
        (FIRE, "protect-media", "false"),
        (FIRE, "protect-floor-control-signalling", "false"),
        (PROFILE, "alias-entry", alias),
        (PROFILE, "MissionCriticalOrganization", "Fire"),
        (PROFILE, "allow-activate-emergency-alert", "true"),
        (PROFILE, "allow-private-call", "false"),
        (SERVICE, "emergency-resource-priority/resource-priority-priority", "15"),
        (SERVICE, "confidentiality-protection", "false"),
        (UE, "Max-Simul-Call-N4", "3"),
        (INITIAL, "CMS-XCAP-root-URI", &root),
        (INITIAL, "Server-URI", "sip:mcptt@ptt.test"),
        (INITIAL, "Default-user-profile/@User-ID", "sip:alice@ptt.test"),
    ] {
        assert_eq!(curl(&server, "alice", path, &[]).value(element), expected, "{element}");
    }
}

#[test]
fn a_device_lists_its_groups_and_a_dispatcher_gets_a_groups_full_membership() {
    let server = county();
    server.order("alice", "DELETE users/alice/affiliations/fire");
    let profile = curl(&server, "alice", PROFILE, &[]);
    assert_eq!(profile.content_type, "application/vnd.3gpp.mcptt-user-profile+xml");
    assert_eq!(profile.xpath("count", "MCPTTGroupInfo/entry"), "2");
    assert_eq!(profile.value("ImplicitAffiliations"), "sip:secret@ptt.testsecret");
    assert_eq!(curl(&server, "dana", FIRE, &[]).xpath("count", "list/entry"), "2");
}

#[test]
fn a_document_keeps_its_etag_until_it_changes() {
    let mut server = county();
    let held = format!("If-None-Match: \"old\", {}", curl(&server, "alice", FIRE, &[]).tag);
    server.order("ada", "PUT groups/ems/members/eve");
    server.crash_and_restart();
    assert_eq!(curl(&server, "alice", FIRE, &["-H", &held]).status, 304);
    assert_eq!(curl(&server, "eve", FIRE, &["-H", &held]).status, 404);
    server.order("ada", "PUT groups/fire/members/eve");
    assert_eq!(curl(&server, "alice", FIRE, &["-H", &held]).status, 200);
}
