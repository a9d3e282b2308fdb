use super::*;

const CREW: &str = r#"[[user]]
name = "alice"
password = "secret"
alias = "Löschzug 7"

[[group]]
name = "fire"
members = ["alice"]
"#;

/// What `pressel check` would say of the crew with `more` after it, from line 9.
fn complaint(more: &str) -> String {
    let problems = Config::parse(format!("{CREW}{more}").as_bytes()).unwrap_err();
    ConfigError::new(Path::new("p.toml"), problems).to_string()
}

#[test]
fn a_mistake_is_named_with_its_line_and_a_remedy() {
    let cases = [
        (
            "[[group]]\nname = \"ems\"\nmembers = [\n\"alice\",\n\"alcie\"]",
            r#"p.toml:13: group "ems" lists "alcie", who is not a user. Did you mean "alice"?"#,
        ),
        (
            "[advertise]\nhost = \"203.0.113.5:5060\"",
            r#"p.toml:10: "203.0.113.5:5060" is not an address or name that phones can reach. Write it as "203.0.113.5", and put any port under ports"#,
        ),
        (
            "[advertise]\nhost = \"ptt.example.org\"",
            r#"p.toml:10: SDP needs an IP address, and "ptt.example.org" is a name. Set media-address to the one that it stands for"#,
        ),
        (
            "[advertise]\nhost = \"203.0.113.5\"\nports = { 15060 = 5060 }",
            "p.toml:11: nothing listens on port 15060. Write the server's own port first, as in { 5060 = 15060 }",
        ),
        (
            "[advertise]\nhost = \"203.0.113.5\"\nfirst-media-port = 30001",
            "p.toml:11: RTP needs even ports on both sides. Give one more or one less",
        ),
        ("priorty = 3", r#"p.toml:9: unknown key "priorty". Did you mean "priority"?"#),
        ("kind = \"Chat\"", r#"p.toml:9: "Chat" is not a value for kind. Did you mean "chat"?"#),
        (
            "priority = 256",
            "p.toml:9: priority must be a whole number from 0 to 255, without quotes",
        ),
        ("number = 100", "p.toml:9: number must be text in quotes"),
        (
            "alias = “Fire”",
            "p.toml:9: the line has typographic quotes. Replace them with plain ones: \"",
        ),
        ("hang-time = -1", "p.toml:9: -1 is not a number of seconds between 0 and a year"),
        (
            "number = \"Alice\"",
            r#"p.toml:9: "Alice" is already the name or number of a user or group. Choose another"#,
        ),
        (
            "[[group]]\nname = \"echo\"",
            r#"p.toml:10: "echo" is one of the server's own addresses. Choose another"#,
        ),
        (
            "[[user]]\nname = \"bob\"",
            r#"p.toml:9: user "bob" has no password, and so could never log in. Give one"#,
        ),
        ("[[user]]\nname = \"bob\"\npassword = 1234", "p.toml:11: password must be text in quotes"),
        (
            "[[user]]\nname = \"bob\"\npassword = \"x\"\nemergency-group = \"fire\"",
            r#"p.toml:12: "bob" is not a member of "fire". Add them to its members"#,
        ),
        (
            "[sip]\nlisten = [\"localhost:5060\"]",
            r#"p.toml:10: "localhost:5060" is not udp, tcp, tls, ws or wss, an IP address and a port. Write it as "udp:127.0.0.1:5060" or "tls:[::1]:5061""#,
        ),
        (
            "[keys]\ntalk = \"9\"\nalert = \"3\"\ncancel = \"0\"\nimminent-peril = \"2\"",
            r#"p.toml:9: pressing "91" for emergency would also press "9" for talk. Change one of them"#,
        ),
        (
            "[texts]\nalone = \"{who}\"",
            "p.toml:10: the alone text cannot use {who}. It can use: group",
        ),
        (
            "[limits]\nmax-calls = 0",
            "p.toml:10: max-calls must be a whole number above 0, or be left out",
        ),
        (
            "[cluster]\nnode = \"a/b\"\netcd = [\"http://127.0.0.1:2379\"]",
            r#"p.toml:10: give the node a short name of a-z, 0-9, - _ and ., such as "a""#,
        ),
        (
            "[cluster]\nnode = \"a\"\netcd = []",
            r#"p.toml:11: etcd is empty. Give an address such as "http://127.0.0.1:2379""#,
        ),
        (
            "[cluster]\nnode = \"a\"\netcd = [\"http://127.0.0.1:2379\"]\nlease = 1",
            "p.toml:12: give lease 2 to 60 whole seconds",
        ),
        (
            "[cluster]\nnode = \"a\"\netcd = [\"http://127.0.0.1:2379\"]\nuser = \"pressel\"",
            "p.toml:12: a user and a password go together. Give both, or neither",
        ),
        (
            "[cluster]\nnode = \"a\"\netcd = [\"http://127.0.0.1:2379\"]\nca-file = \"ca.pem\"",
            "p.toml:11: a certificate is given, and would not be used. Start these addresses with https://",
        ),
    ];
    for (more, expected) in cases {
        assert_eq!(complaint(more), expected);
    }
}

#[test]
fn opening_sip_but_not_media_to_the_network_is_caught() {
    let said =
        complaint("[sip]\nlisten = [\"udp:192.0.2.1:5060\"]\n[media]\naddress = \"127.0.0.1\"");
    assert!(said.starts_with("p.toml:12:") && said.ends_with("address = \"192.0.2.1\""), "{said}");
}

fn nested(name: &str, child: &str) -> String {
    format!("[[group]]\nname = \"{name}\"\nkind = \"broadcast\"\ngroups = [\"{child}\"]\n")
}

#[test]
fn a_cycle_in_a_hierarchy_is_named() {
    assert_eq!(
        complaint(
            &[nested("all", "north"), nested("north", "south"), nested("south", "north")].concat()
        ),
        "p.toml:16: these groups lie beneath themselves: north > south > north. Take one out of another's groups"
    );
}

#[test]
fn a_hierarchy_is_no_deeper_than_the_limit() {
    let groups = [nested("all", "north"), nested("north", "fire")].concat();
    assert!(Config::parse(format!("{CREW}{groups}[limits]\nmax-depth = 2").as_bytes()).is_ok());
    assert!(
        complaint(&format!("{groups}[limits]\nmax-depth = 1")).contains("\"all\" has 2 levels")
    );
}

#[test]
fn top_of_queue_is_rationed_in_each_organisation() {
    let user = |name, organisation| {
        format!(
            "[[user]]\nname = \"{name}\"\npassword = \"x\"\ntop-of-queue = true\norganisation = \"{organisation}\"\n"
        )
    };
    let users = [user("a", "Fire"), user("b", "Police"), user("c", "Fire")].concat();
    let said = complaint(&format!("{users}[limits]\ntop-of-queue = 1"));
    assert!(
        said.starts_with("p.toml:22: more than 1 users") && said.lines().count() == 1,
        "{said}"
    );
}

#[test]
fn the_file_reads_the_same_however_it_was_saved() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{}", CREW.replace('\n', "\r\n"));
    let saved: [Vec<u8>; 5] = [
        marked.clone().into(),
        CREW.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CREW, u16::to_le_bytes),
    ];
    for bytes in saved {
        assert_eq!(
            Config::parse(&bytes).unwrap().users,
            Config::parse(CREW.as_bytes()).unwrap().users
        );
    }
}

#[test]
fn a_code_page_is_not_guessed_at() {
    let latin1: Vec<u8> = CREW.chars().map(|character| character as u8).collect();
    let problems = Config::parse(&latin1).unwrap_err();
    assert_eq!(problems[0].line, Some(4));
    assert!(problems[0].message.contains("Save it again as UTF-8"));
}

#[test]
fn no_password_outlives_the_reading() {
    let config = Config::parse(CREW.as_bytes()).unwrap();
    assert!(config.users[0].digest.is_some());
    assert!(!serde_json::to_string(&config.users).unwrap().contains("secret"));
}

#[test]
fn a_value_that_looks_like_a_placeholder_stays_text() {
    assert_eq!(
        fill("{who} on {group} {", &[("who", "{group}"), ("group", "fire")]),
        "{group} on fire {"
    );
}
