//! Logging in.

use std::time::{Duration, Instant};

use pressel_sip::*;

use crate::scene::*;

const REALM: &str = "ptt.test";

const PEER: std::net::IpAddr = std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST);

struct Registrar {
    authenticator: Authenticator,
    now: Instant,
}

impl Registrar {
    fn start(secret: u8) -> Self {
        Self { authenticator: Authenticator::new(REALM, [secret; 32]), now: Instant::now() }
    }

    fn challenge(&mut self) -> String {
        self.authenticator.challenge((self.now, PEER), Algorithm::Md5, false)
    }

    fn verify(&mut self, request: &Request) -> Verdict {
        let credentials = Credentials::parse(request, REALM).unwrap();
        let domain = if credentials.has_domain() { "@ptt.test" } else { "" };
        let hash = |user, realm, password| Ha1::new(&format!("{user}{domain}"), realm, password);
        let ha1 = hash(credentials.user(), REALM, "secret");
        self.authenticator.verify(
            (self.now, PEER),
            request.method(),
            request.uri(),
            &credentials,
            &ha1,
        )
    }
}

fn read(header: Header, challenge: &str) -> Option<Challenge> {
    let refusal = request(INVITE).reply(Status::UNAUTHORIZED).header(header, challenge);
    Challenge::parse(&response(refusal.build(udp().remote)))
}

fn phone(challenge: &str) -> Challenge {
    read(Header::WwwAuthenticate, challenge).unwrap()
}

fn answer(phone: &mut Challenge, user: &str, password: &str) -> Request {
    built(&phone.authorize(to_bob(Method::Invite), user, password, &mut Ids::new([5; 32])))
}

fn login(phone: &mut Challenge) -> Request {
    answer(phone, "alice", "secret")
}

#[test]
fn the_example_of_rfc_2617_is_computed_alike() {
    // The RFC's fields with a SIP method and URI; `response` is from Python's hashlib.
    let invite = request(with(
        INVITE,
        "Authorization: Digest username=\"Mufasa\", realm=\"testrealm@host.com\",\r\n \
         nonce=\"dcd98b7102dd2f0e8b11d0f600bfb0c093\", uri=\"sip:fire@ptt.test\", qop=auth,\r\n \
         nc=00000001, cnonce=\"0a4f113b\", response=\"044de137aac913630ed20011909bd8fa\"",
    ));
    let ha1 = Ha1::new("Mufasa", "testrealm@host.com", "Circle Of Life");
    let credentials = Credentials::parse(&invite, "testrealm@host.com").unwrap();
    let mut server = Authenticator::new("testrealm@host.com", [1; 32]);

    assert_eq!(ha1.as_bytes(), 0x939e7578ed9e3c518a452acee763bce9_u128.to_be_bytes());
    let verdict =
        server.verify((Instant::now(), PEER), Method::Invite, invite.uri(), &credentials, &ha1);
    assert_eq!(verdict, Verdict::Stale);
}

#[test]
fn a_phone_logs_in_with_or_without_its_domain() {
    let mut server = Registrar::start(1);
    for user in ["alice", "alice@ptt.test"] {
        let mut phone = phone(&server.challenge());
        assert_eq!(server.verify(&answer(&mut phone, user, "guess")), Verdict::Wrong);
        assert_eq!(server.verify(&answer(&mut phone, user, "secret")), Verdict::Accepted);
    }
}

#[test]
fn counts_may_be_reordered_but_not_replayed() {
    let mut server = Registrar::start(1);
    let mut phone = phone(&server.challenge());
    let requests: Vec<_> = (0..70).map(|_| login(&mut phone)).collect();

    for (at, verdict) in [
        (2, Verdict::Accepted),
        (0, Verdict::Accepted),
        (2, Verdict::Replayed),
        (0, Verdict::Replayed),
        (69, Verdict::Accepted),
        (0, Verdict::Stale),
        (68, Verdict::Accepted),
    ] {
        assert_eq!(server.verify(&requests[at]), verdict, "request {at}");
    }
}

#[test]
fn without_qop_a_nonce_works_once() {
    let mut server = Registrar::start(1);
    let challenge = server.challenge();
    let plain = login(&mut phone(&challenge.replace(", qop=\"auth\"", "")));

    assert_eq!(server.verify(&plain), Verdict::Accepted);
    assert_eq!(server.verify(&plain), Verdict::Replayed);
    assert_ne!(server.verify(&login(&mut phone(&challenge))), Verdict::Accepted);
    assert_ne!(server.challenge(), challenge);
}

#[test]
fn an_old_nonce_with_the_right_password_is_stale_also_after_a_restart() {
    let mut server = Registrar::start(1);
    let mut alice = phone(&server.challenge());
    server.now += Duration::from_secs(299);
    assert_eq!(server.verify(&login(&mut alice)), Verdict::Accepted);
    assert_eq!(Registrar::start(2).verify(&login(&mut alice)), Verdict::Stale);

    server.now += Duration::from_secs(1);
    assert_eq!(server.verify(&login(&mut alice)), Verdict::Stale);
    assert_eq!(server.verify(&answer(&mut alice, "alice", "guess")), Verdict::Stale);
    assert!(
        !alice.is_stale()
            && phone(&server.authenticator.challenge((server.now, PEER), Algorithm::Md5, true))
                .is_stale()
    );
}

#[test]
fn a_nonce_cannot_be_given_a_longer_life() {
    let mut server = Registrar::start(1);
    let challenge = server.challenge();
    let longer = challenge.replacen("0000012c", "7000012c", 1);

    assert_ne!(longer, challenge);
    assert_eq!(server.verify(&login(&mut phone(&longer))), Verdict::Stale);
}

#[test]
fn credentials_may_name_the_server_as_sipp_does_but_not_another_callee() {
    let mut server = Registrar::start(1);
    let mut phone = phone(&server.challenge());
    for (method, uri, verdict) in [
        (Method::Invite, "sip:192.0.2.1:5060", Verdict::Accepted),
        (Method::Invite, "sip:fire@ptt.test;transport=udp", Verdict::Accepted),
        (Method::Invite, "sip:emergency@ptt.test", Verdict::WrongUri),
        (Method::Register, "sip:ptt.test", Verdict::Wrong),
    ] {
        let signed = RequestBuilder::new(method, uri, "<sip:a@b>", tag(1), "<sip:a@b>", "1");
        let signed = built(&phone.authorize(signed, "alice", "secret", &mut Ids::new([5; 32])));
        let line = format!("Authorization: {}", signed.header(Header::Authorization).unwrap());
        assert_eq!(server.verify(&request(with(INVITE, &line))), verdict, "{uri}");
    }
}

#[test]
fn our_realm_is_found_behind_another() {
    let mut server = Registrar::start(1);
    let mut ids = Ids::new([5; 32]);
    let mut other = phone("Digest realm=\"core.test\", nonce=\"1\", opaque=\"a,b\"");
    let mut ours = read(Header::ProxyAuthenticate, &server.challenge()).unwrap();
    let invite = other.authorize(to_bob(Method::Invite), "a", "b", &mut ids);
    let invite = built(&ours.authorize(invite, "alice", "secret", &mut ids));

    assert!(invite.header(Header::Authorization).unwrap().ends_with("opaque=\"a,b\""));
    assert_eq!(server.verify(&invite), Verdict::Accepted);
    assert!(Credentials::parse(&invite, "third.test").is_none());
}

#[test]
fn what_we_cannot_check_is_not_credentials() {
    let signed = login(&mut phone(&Registrar::start(1).challenge()));
    let good = signed.header(Header::Authorization).unwrap();
    for bad in [
        good.replace("MD5", "SHA-256"),
        good.replace("qop=auth", "qop=auth-int"),
        good.replace("nc=", "xx="),
        good.replace("Digest", "Basic"),
        good.replace("response=\"", "response=\"0"),
        format!("{good}, username=\"bob\""),
    ] {
        let invite = request(with(INVITE, &format!("Authorization: {bad}")));
        assert!(Credentials::parse(&invite, REALM).is_none(), "{bad}");
    }
    assert!(
        read(Header::WwwAuthenticate, "Digest realm=a, nonce=b, algorithm=SHA-512-256").is_none()
    );
}

#[test]
fn a_hash_survives_storage_and_stays_out_of_logs() {
    let ha1 = Ha1::new("alice", REALM, "secret");
    assert_eq!(Ha1::Md5(ha1.as_bytes().try_into().unwrap()), ha1);
    assert_ne!(Ha1::new("alice", REALM, "other"), ha1);
    assert_eq!(format!("{ha1:?}"), "Ha1(..)");
}

#[test]
fn an_extension_method_is_signed_by_its_own_name() {
    let mut registrar = Registrar::start(1);
    let challenge = registrar.challenge();
    let nonce = challenge.split('"').nth(3).unwrap();
    let md5 = |text: String| format!("{:x}", <md5::Md5 as md5::Digest>::digest(text));
    let (ha1, ha2) = (md5("alice:ptt.test:secret".into()), md5("PING:sip:fire@ptt.test".into()));
    let credentials = format!(
        "Proxy-Authorization: Digest username=\"alice\", realm=\"ptt.test\", nonce=\"{nonce}\", \
         uri=\"sip:fire@ptt.test\", response=\"{}\"",
        md5(format!("{ha1}:{nonce}:{ha2}"))
    );
    assert_eq!(registrar.verify(&request(with(&sample("PING"), &credentials))), Verdict::Accepted);
}

/// RFC 7616 3.9.1.
#[test]
fn the_sha_256_example_of_the_rfc_is_right_with_its_password_alone() {
    let header = "Authorization: Digest username=\"Mufasa\", realm=\"http-auth@example.org\", \
        uri=\"/dir/index.html\", algorithm=SHA-256, nc=00000001, qop=auth, \
        nonce=\"7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v\", \
        cnonce=\"f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ\", \
        response=\"753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1\"";
    let (get, realm) = (request(with(&sample("GET"), header)), "http-auth@example.org");
    let credentials = Credentials::parse(&get, realm).unwrap();
    let fits = |algorithm, password| {
        credentials.fit(get.method(), &Ha1::by(algorithm, "Mufasa", realm, password))
    };
    assert!(fits(Algorithm::Sha256, "Circle of Life"));
    assert!(!fits(Algorithm::Sha256, "Circle Of Life") && !fits(Algorithm::Md5, "Circle of Life"));
}
