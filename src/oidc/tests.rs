use proptest::prelude::*;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING as ES256, EcdsaKeyPair, KeyPair};
use serde_json::json;

use super::mint::{ISSUER, Mint, encode, now};
use super::*;

const ALICE: &str = "sip:alice@ptt.test";

fn issuer(settings: &str) -> Issuer {
    let issuer = Issuer::new(toml::from_str(&format!("issuer = {ISSUER:?}\n{settings}")).unwrap());
    issuer.set_keys(Mint(1).keys());
    issuer
}

fn with_keys(keys: Value) -> Issuer {
    let issuer = issuer("");
    issuer.set_keys(Keys::parse(json!({ "keys": keys }).to_string().as_bytes()).unwrap());
    issuer
}

fn verdict(issuer: &Issuer, token: &str) -> Result<String, Fault> {
    issuer.verify(token, Purpose::Service, now())
}

#[test]
fn each_claim_is_held_to_what_it_must_say() {
    for (claims, fault) in [
        (json!({}), None),
        (json!({ "iss": null, "scope": ["3gpp:mc:ptt_service"] }), None),
        (json!({ "exp": now() - 30, "nbf": now() + 30 }), None),
        (json!({ "exp": now() - 90 }), Some(Fault::Expired)),
        (json!({ "exp": null }), Some(Fault::Malformed)),
        (json!({ "exp": "never" }), Some(Fault::Malformed)),
        (json!({ "nbf": now() + 90 }), Some(Fault::Early)),
        (json!({ "iss": "https://login.ptt.test.example" }), Some(Fault::Issuer)),
        (json!({ "scope": "3gpp:mc:ptt_service_not" }), Some(Fault::Scope)),
        (json!({ "scope": DOCUMENT_SCOPES[0] }), Some(Fault::Scope)),
        (json!({ "mcptt_id": null }), Some(Fault::Anonymous)),
    ] {
        let token = Mint(1).altered("alice", json!({}), claims.clone());
        assert_eq!(verdict(&issuer(""), &token), fault.map_or(Ok(ALICE.into()), Err), "{claims}");
    }
}

#[test]
fn the_operator_chooses_the_audience_the_scope_and_the_claim() {
    let issuer = issuer("audience = 'pressel'\nscope = 'ptt'\nclaim = 'sub'");
    let token = |aud| {
        Mint(1).altered("bob", json!({}), json!({ "aud": aud, "scope": "ptt", "sub": ALICE }))
    };
    assert_eq!(verdict(&issuer, &token(json!(["mail", "pressel"]))), Ok(ALICE.into()));
    for other in [json!("mail"), Value::Null] {
        assert_eq!(verdict(&issuer, &token(other)), Err(Fault::Audience));
    }
}

#[test]
fn only_the_issuers_own_signature_will_do() {
    let headed = |mint: Mint, header| mint.altered("alice", header, json!({}));
    let [alice, bob] = ["alice", "bob"].map(|user| Mint(1).token(user));
    let spliced = [alice.rsplit_once('.').unwrap().0, bob.rsplit_once('.').unwrap().1].join(".");
    for (token, fault) in [
        (spliced, Fault::Signature),
        (headed(Mint(2), json!({})), Fault::UnknownKey),
        (headed(Mint(2), json!({ "kid": "1" })), Fault::Signature),
        (headed(Mint(2), json!({ "kid": null, "jwk": Mint(2).key() })), Fault::Signature),
        (headed(Mint(1), json!({ "alg": "none" })), Fault::Algorithm),
        (headed(Mint(1), json!({ "alg": "HS256" })), Fault::Algorithm),
        (headed(Mint(1), json!({ "alg": "ES256" })), Fault::Signature),
        (headed(Mint(1), json!({ "crit": ["b64"] })), Fault::Malformed),
        (headed(Mint(1), json!({ "padding": "x".repeat(MAX_TOKEN) })), Fault::Malformed),
    ] {
        assert_eq!(verdict(&issuer(""), &token), Err(fault), "{token:.200}");
    }
}

#[test]
fn keys_of_no_use_are_passed_over_and_the_rest_used() {
    let random = SystemRandom::new();
    let secret = EcdsaKeyPair::generate_pkcs8(&ES256, &random).unwrap();
    let pair = EcdsaKeyPair::from_pkcs8(&ES256, secret.as_ref(), &random).unwrap();
    let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
    let mut for_encryption = Mint(1).key();
    for_encryption["use"] = json!("enc");
    let issuer = with_keys(json!([
        7,
        { "kty": "oct", "k": "c2VjcmV0" },
        { "kty": "RSA", "n": "!" },
        for_encryption,
        { "kty": "EC", "crv": "P-256", "x": encode(x), "y": encode(y) },
    ]));
    assert_eq!(verdict(&issuer, &Mint(1).token("alice")), Err(Fault::UnknownKey));

    let token = Mint(1).altered("alice", json!({ "alg": "ES256", "kid": null }), json!({}));
    let (signed, _) = token.rsplit_once('.').unwrap();
    let signature = encode(pair.sign(&random, signed.as_bytes()).unwrap());
    assert_eq!(verdict(&issuer, &format!("{signed}.{signature}")), Ok(ALICE.into()));
}

proptest! {
    #[test]
    fn a_damaged_token_is_refused(at in 0..400usize, junk in "[ -~é]{1,4}") {
        let (issuer, good) = (issuer(""), Mint(1).token("alice"));
        let mut token = good.clone();
        token.insert_str(1 + at % (good.len() - 1), &junk);
        prop_assert!(verdict(&issuer, &token).is_err());
    }
}
