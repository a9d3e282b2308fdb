//! `user`, `group`, `reload` and `completions`, and the ways to reach a server.

use std::process::Command;

use serde_json::json;

use super::{Shell, station};
use crate::rig::OPERATOR;
use crate::rig::radio::Radio;

#[test]
fn a_user_is_added_changed_given_a_password_and_removed() {
    let server = station();
    let shell = Shell(&server);
    let zoe = shell.json("user add zoe --alias Engine --groups fire,ems --rights alert,dispatch");
    assert_eq!(
        json!([zoe["groups"], zoe["rights"]]),
        json!([["fire", "ems"], ["alert", "dispatch"]])
    );
    assert!(shell.logs_in("zoe", zoe["password"].as_str().unwrap()));
    shell.fails("user add yan --groups fier", "groups: \"fier\": there is no such group");
    shell.fails("user show yan", "cannot show \"yan\": there is no such user");

    let zoe = shell.json("user set zoe --alias= --priority 7 --position -33.9,151.2");
    assert_eq!(
        json!([zoe["alias"], zoe["priority"], zoe["position"]]),
        json!([null, 7, [-33.9, 151.2]])
    );
    shell.fails("user set zoe --priority 300", "a whole number from 0 to 255");
    shell.fails("user set zoe --priority 1 --user alice", "there is no such user");

    assert!(!shell.run("user password zoe --password hunter2").contains("hunter2"));
    assert!(shell.logs_in("zoe", "hunter2"));
    shell.run("user remove zoe");
    assert!(!shell.logs_in("zoe", "hunter2"));
}

#[test]
fn a_group_is_added_filled_regrouped_calmed_and_removed() {
    let server = station();
    let shell = Shell(&server);
    shell.run("group add hazmat --number 300 --kind chat --members alice");
    shell.run("group set 300 --priority 20 --may-preempt");
    shell.run("group members add hazmat bob carol");
    shell.run("group members remove hazmat alice");
    let hazmat = shell.json("group show hazmat");
    assert_eq!(
        json!([hazmat["members"], hazmat["kind"], hazmat["may-preempt"]]),
        json!([["bob", "carol"], "chat", true])
    );
    assert_eq!(shell.json("group members list hazmat")[1]["name"], "carol");

    shell.fails("group regroup patch --groups ems,hazmat", "Give --user NAME");
    shell.run("group regroup patch --groups ems,hazmat --user chief");
    assert!(shell.run("group list").contains("patch"));
    shell.fails("group remove hazmat", "is in a regroup");
    shell.run("group ungroup patch");
    shell.run("group remove hazmat");

    let alice = Radio::on(&server, "alice");
    alice.does("emergency fire", "EMERGENCY on fire");
    assert!(shell.run("group cancel fire emergency --user chief").starts_with("Cancelled"));
    alice.shows("emergency over on fire, cancelled by chief");
}

#[test]
fn no_alias_is_obeyed_by_the_terminal() {
    let server = station();
    let alias = "\u{1b}]0;x\u{7}\u{9b}2J\u{202e}\n  forged";
    server.order(OPERATOR, &format!("PATCH users/bob {}", json!({"alias": alias})));
    for line in ["user list", "user show bob", "group members list fire", "user list --json"] {
        let text = Shell(&server).run(line);
        assert!(text.is_ascii() && !text.contains(['\u{1b}', '\u{7}']), "{text:?}");
        assert!(text.contains("forged") && !text.contains("\n  forged"), "{text:?}");
    }
    assert_eq!(Shell(&server).json("user show bob")["alias"], alias);
}

#[test]
fn commands_find_their_server_through_a_config_that_now_has_a_mistake() {
    let mut server = station();
    let config = String::from_utf8(Shell(&server).read("pressel.toml")).unwrap();
    let config = format!("[server]\ndata-dir = \"elsewhere\"\n{config}");
    Shell(&server).write("pressel.toml", &config);
    server.crash_and_restart();

    let shell = Shell(&server);
    shell.write("pressel.toml", format!("oops = \"\n{config}"));
    assert!(shell.run("why alice").contains("no denial"));
    shell.fails("reload", "nothing has changed: config: pressel.toml:1:");
    shell.write("pressel.toml", config + "priority = 4\n");
    assert_eq!(shell.run("reload"), "Reloaded.\n");
    assert_eq!(shell.json("group show ems")["priority"], 4);
}

#[test]
fn a_token_reaches_the_server_over_https_until_it_is_revoked() {
    let mut server = station();
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=ptt.test \
                   -keyout key.pem -addext basicConstraints=CA:FALSE -addext";
    for file in ["other.pem", "cert.pem"] {
        let mut openssl = Command::new("openssl");
        openssl.current_dir(server.folder.path()).args(request.split(' '));
        openssl.args([&format!("subjectAltName=IP:{}", server.ip), "-out", file]);
        assert!(openssl.output().unwrap().status.success());
    }
    let https = format!(
        "[https]\nlisten = \"{}:8443\"\ncertificate = \"cert.pem\"\nkey = \"key.pem\"\n",
        server.ip
    );
    Shell(&server)
        .write("pressel.toml", [Shell(&server).read("pressel.toml"), https.into()].concat());
    server.crash_and_restart();

    let (shell, url) = (Shell(&server), format!("https://{}:8443", server.ip));
    let issued = shell.json("user token issue bob --label wallboard --lifetime 1h");
    let [id, token] = ["id", "token"].map(|key| issued[key].as_str().unwrap());
    assert!(shell.run("user token list bob").contains("wallboard"));
    let remote = format!("user list --url {url} --token {token}");
    shell.fails(&format!("{remote} --ca other.pem"), "certificate");
    shell.fails(&format!("user list --url {url} --ca cert.pem"), "say who you are");
    let environment =
        [("PRESSEL_URL", &*url), ("PRESSEL_TOKEN", token), ("PRESSEL_CA", "cert.pem")];
    let listed =
        String::from_utf8(shell.command("user list").envs(environment).output().unwrap().stdout)
            .unwrap();
    assert!(listed.contains("bob") && !listed.contains("alice"), "{listed}");

    shell.run(&format!("user token revoke bob {id}"));
    shell.fails(&format!("{remote} --ca cert.pem"), "does not accept");
}

#[test]
fn bash_completes_a_users_keys() {
    let script = r#"source <("$0" completions bash); COMP_WORDS=(pressel user set --top) COMP_CWORD=3
                    _pressel pressel --top set; echo "${COMPREPLY[@]}""#;
    let bash = Command::new("bash").args(["-c", script, env!("CARGO_BIN_EXE_pressel")]).output();
    assert_eq!(String::from_utf8(bash.unwrap().stdout).unwrap(), "--top-of-queue\n");
}
