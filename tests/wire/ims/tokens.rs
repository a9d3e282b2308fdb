//! Access tokens, from an issuer that is OpenSSL: it makes the keys, signs, and serves by HTTPS.

use std::net::UdpSocket;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::rig::{Process, Server, eventually, users};

fn openssl(folder: &Path, arguments: &str) -> Vec<u8> {
    let output = Command::new("openssl").current_dir(folder).args(arguments.split(' ')).output();
    let output = output.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

struct Issuer {
    url: String,
    folder: TempDir,
    process: Option<Process>,
}

impl Issuer {
    fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        openssl(
            folder.path(),
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=issuer \
             -keyout tls.key -out tls.pem -addext subjectAltName=IP:127.0.0.1 \
             -addext basicConstraints=CA:FALSE",
        );
        let serve = "s_server -WWW -accept 127.0.0.1:0 -cert tls.pem -key tls.key".split(' ');
        let process =
            Process::start("issuer", Command::new("openssl").current_dir(&folder).args(serve));
        let url = process.wait_for(&["ACCEPT "]).replace("ACCEPT ", "https://");
        let discovery = json!({ "issuer": url, "jwks_uri": format!("{url}/keys") });
        let issuer = Self { url, folder, process: Some(process) };
        std::fs::create_dir(issuer.folder.path().join(".well-known")).unwrap();
        issuer.write(".well-known/openid-configuration", discovery.to_string());
        issuer
    }

    fn write(&self, file: &str, text: String) {
        std::fs::write(self.folder.path().join(file), text).unwrap();
    }

    /// Makes a key of this name, and publishes it in place of the last.
    fn change_key(&self, name: &str) {
        openssl(self.folder.path(), &format!("genrsa -out {name}.key 2048"));
        let modulus = openssl(self.folder.path(), &format!("rsa -in {name}.key -noout -modulus"));
        let digits = modulus.trim_ascii().strip_prefix(b"Modulus=").unwrap().chunks(2);
        let bytes =
            digits.map(|pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap());
        let n = BASE64.encode(Vec::from_iter(bytes));
        let key = json!({ "kty": "RSA", "use": "sig", "kid": name, "n": n, "e": "AQAB" });
        self.write("keys", json!({ "keys": [key] }).to_string());
    }

    fn token(&self, key: &str, user: &str, scope: &str) -> String {
        let claims = json!({
            "iss": self.url,
            "exp": SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 600,
            "scope": format!("openid 3gpp:mc:{scope}"),
            "mcptt_id": format!("sip:{user}@ptt.test"),
        });
        let encode = |part: Value| BASE64.encode(part.to_string());
        let signed = [json!({ "alg": "RS256", "kid": key }), claims].map(encode).join(".");
        self.write("signed", signed.clone());
        let signature =
            openssl(self.folder.path(), &format!("dgst -sha256 -sign {key}.key signed"));
        format!("{signed}.{}", BASE64.encode(signature))
    }
}

/// The response to a core's REGISTER for a handset that is nobody's, and has given `token`.
fn log_on(server: &Server, token: &str) -> String {
    let core = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = core.local_addr().unwrap();
    let head = |via: &str, from: &str| {
        format!(
            "REGISTER sip:ims.test SIP/2.0\r\nVia: SIP/2.0/UDP {via};branch=z9hG4bK{}\r\n\
             From: <{from}>;tag=1\r\nTo: <sip:pool@ims.test>\r\nContact: <{from}>\r\n\
             Call-ID: {address}\r\nCSeq: 1 REGISTER\r\nExpires: 600\r\n",
            address.port()
        )
    };
    let register = format!(
        "{}Content-Type: message/sip\r\n\r\n{}Content-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n\
         <mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params><mcptt-access-token type=\"Normal\">\
         <mcpttString>{token}</mcpttString></mcptt-access-token></mcptt-Params></mcpttinfo>",
        head(&address.to_string(), &format!("sip:{address}")),
        head("handset.invalid", "sip:pool@ims.test"),
    );
    core.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    core.send_to(register.as_bytes(), server.sip()).unwrap();
    let mut response = [0; 2048];
    let length = core.recv(&mut response).unwrap();
    String::from_utf8_lossy(&response[..length]).into()
}

#[test]
fn tokens_are_checked_against_keys_that_follow_the_issuers_and_outlast_it() {
    let mut issuer = Issuer::start();
    issuer.change_key("first");
    let server = Server::start(&format!(
        "trusted-peers = [\"127.0.0.1\"]\n[oidc]\nissuer = {:?}\nca-file = {:?}\n{}",
        issuer.url,
        issuer.folder.path().join("tls.pem"),
        users(&["alice", "bob"])
    ));
    server.process.wait_for(&["fetched the issuer's keys"]);
    let get = |path: &str, token: &str| {
        server.http("GET", path, Some(&format!("Bearer {token}")), None).0
    };
    let profile = "/xcap/org.3gpp.mcptt.user-profile/users/sip:alice@ptt.test/profile";

    let first = issuer.token("first", "alice", "ptt_service");
    assert!(log_on(&server, &first).starts_with("SIP/2.0 200"));
    server.process.wait_for(&[" registered", "user=\"alice\"", "sip:pool@ims.test"]);
    assert_eq!([profile, "/api/v1/users/alice"].map(|path| get(path, &first)), [200, 401]);
    let for_documents = issuer.token("first", "alice", "ptt_config_management_service");
    assert_eq!(get(profile, &for_documents), 200);
    assert!(log_on(&server, &for_documents).contains("\"101 service authorisation failed\""));

    issuer.change_key("second");
    let second = issuer.token("second", "alice", "ptt_service");
    assert!(eventually(|| get(profile, &second) == 200), "the new key is not fetched");
    issuer.process = None;
    assert_eq!(get(profile, &first), 401);
    server.process.wait_for(&["cannot fetch the issuer's keys"]);
    assert!(
        log_on(&server, &issuer.token("second", "bob", "ptt_service")).starts_with("SIP/2.0 200")
    );
    server.process.wait_for(&[" registered", "user=\"bob\"", "sip:pool@ims.test"]);
    assert!(!server.process.output().contains(first.rsplit('.').next().unwrap()));
}
