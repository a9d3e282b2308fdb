//! The mcptt-info and resource-lists bodies, and XML that is hostile.

use pressel_mcptt::{
    BodyError, FloorState, Indication, Info, InvalidCombination, MessageIndication, ResourceList,
    SessionType,
};
use proptest::prelude::*;

fn body(params: &str) -> String {
    format!(
        "<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\">\
         <mcptt-Params>{params}</mcptt-Params></mcpttinfo>"
    )
}

fn parse(params: &str) -> Result<Info, BodyError> {
    Info::parse(body(params).as_bytes())
}

fn indicators(emergency: Option<bool>, alert: Option<bool>, imminent_peril: Option<bool>) -> Info {
    Info { emergency, alert, imminent_peril, ..Info::default() }
}

#[test]
fn every_element_is_written_in_schema_order_with_its_wrapper() {
    let info = Info {
        extension: Default::default(),
        session_type: Some(SessionType::Prearranged),
        request_uri: Some("sip:a@t".into()),
        calling_user: Some("sip:b@t".into()),
        called_party: Some("sip:c@t".into()),
        calling_group: Some("sip:g@t".into()),
        emergency: Some(true),
        alert: Some(false),
        imminent_peril: Some(false),
        broadcast: Some(true),
        organisation: Some("Fire & <Rescue>".into()),
        floor_state: Some(FloorState::Taken),
        originated_by: Some("sip:d@t".into()),
        client_id: Some("urn:uuid:1".into()),
        alert_received: Some(true),
    };
    let params = r#"
        <session-type>prearranged</session-type>
        <mcptt-request-uri type="Normal"><mcpttURI>sip:a@t</mcpttURI></mcptt-request-uri>
        <mcptt-calling-user-id type="Normal"><mcpttURI>sip:b@t</mcpttURI></mcptt-calling-user-id>
        <mcptt-called-party-id type="Normal"><mcpttURI>sip:c@t</mcpttURI></mcptt-called-party-id>
        <mcptt-calling-group-id type="Normal"><mcpttURI>sip:g@t</mcpttURI></mcptt-calling-group-id>
        <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
        <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
        <imminentperil-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></imminentperil-ind>
        <broadcast-ind>true</broadcast-ind>
        <mc-org>Fire &amp; &lt;Rescue&gt;</mc-org>
        <floor-state>floor-taken</floor-state>
        <originated-by type="Normal"><mcpttURI>sip:d@t</mcpttURI></originated-by>
        <mcptt-client-id type="Normal"><mcpttString>urn:uuid:1</mcpttString></mcptt-client-id>
        <alert-ind-rcvd type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind-rcvd>"#;

    let unindented: String = params.lines().map(str::trim).collect();
    assert_eq!(info.to_xml().lines().nth(1), Some(body(&unindented).as_str()));
    assert_eq!(parse(params), Ok(info));
}

#[test]
fn prefixes_bare_values_and_any_order_are_read() {
    let body = "\u{feff}<?xml version='1.0'?><!-- a client -->
        <m:mcpttinfo xmlns:m='urn:3gpp:ns:mcpttInfo:1.0' xmlns='urn:other'><m:mcptt-Params>
          <imminentperil-ind>true</imminentperil-ind>
          <m:anyExt><m:broadcast-ind>true</m:broadcast-ind></m:anyExt>
          <m:alert-ind> 0 </m:alert-ind>
          <m:emergency-ind><m:mcpttBoolean>1</m:mcpttBoolean></m:emergency-ind>
          <m:mcptt-request-uri>sip:<![CDATA[fire]]>&#x40;ptt.test</m:mcptt-request-uri>
          <m:mc-org/>
        </m:mcptt-Params></m:mcpttinfo>\0";
    let request_uri = Some("sip:fire@ptt.test".into());
    let expected = Info { request_uri, ..indicators(Some(true), Some(false), None) };
    assert_eq!(Info::parse(body.as_bytes()), Ok(expected));
}

#[test]
fn unreadable_emergency_is_an_error_and_never_a_normal_call() {
    for (params, error) in [
        ("<emergency-ind>yes</emergency-ind>", BodyError::BadValue("emergency-ind")),
        ("<emergency-ind><x>true</x></emergency-ind>", BodyError::BadValue("emergency-ind")),
        ("<emergency-ind type='Encrypted'/>", BodyError::Encrypted("emergency-ind")),
    ] {
        assert_eq!(parse(params), Err(error));
    }
}

#[test]
fn hostile_xml_is_refused() {
    let entities = format!("<!DOCTYPE x [<!ENTITY e 'x'>]>{}", body("<mc-org>&e;</mc-org>"));
    assert_eq!(Info::parse(entities.as_bytes()), Err(BodyError::Doctype));
    assert_eq!(parse(&"<a>".repeat(9000)), Err(BodyError::TooLarge));
    assert_eq!(parse(&"<a/>".repeat(9000)), Err(BodyError::TooLarge));
    assert!(matches!(Info::parse(b"<mcpttinfo/>"), Err(BodyError::WrongRoot { .. })));
    for outcome in [parse("&e;"), parse("<a></b>"), Info::parse(b"<a>"), Info::parse(b"\xff")] {
        assert!(matches!(outcome, Err(BodyError::Malformed { .. })), "{outcome:?}");
    }
}

#[test]
fn text_stays_text() {
    let named = |name: &str| Info { organisation: Some(name.into()), ..Info::default() };
    let xml = named("a\0\u{1b}\u{ffff}</mc-org>\r\n--boundary").to_xml();

    assert!(!xml.contains("\n--boundary"));
    let read = Info::parse(xml.as_bytes());
    assert_eq!(read, Ok(named("a\u{fffd}\u{fffd}\u{fffd}</mc-org>\r\n--boundary")));
}

#[test]
fn only_eight_combinations_of_indicators_are_valid_in_a_call() {
    let (yes, no) = (Some(true), Some(false));
    let valid = [
        (indicators(None, None, None), Indication::None),
        (indicators(yes, yes, None), Indication::Emergency { alert: true }),
        (indicators(yes, no, None), Indication::Emergency { alert: false }),
        (indicators(no, None, None), Indication::CancelEmergency { cancel_alert: false }),
        (indicators(no, yes, None), Indication::CancelEmergency { cancel_alert: false }),
        (indicators(no, no, None), Indication::CancelEmergency { cancel_alert: true }),
        (indicators(None, None, yes), Indication::Peril),
        (indicators(None, None, no), Indication::CancelPeril),
    ];
    let values = [None, yes, no];
    for n in 0..27 {
        let info = indicators(values[n / 9], values[n / 3 % 3], values[n % 3]);
        let listed = valid.iter().find(|(valid, _)| *valid == info).map(|(_, meaning)| *meaning);
        assert_eq!(info.indication(), listed.ok_or(InvalidCombination), "{info:?}");
    }
}

#[test]
fn alert_stands_alone_in_a_message() {
    let asks = |emergency, alert, peril| indicators(emergency, alert, peril).message_indication();
    let cancel_both = Indication::CancelEmergency { cancel_alert: true };

    assert_eq!(asks(None, Some(true), None), Ok(MessageIndication::Alert));
    assert_eq!(asks(Some(false), Some(true), None), Ok(MessageIndication::Alert));
    assert_eq!(asks(None, Some(false), None), Ok(MessageIndication::CancelAlert));
    assert_eq!(asks(Some(false), Some(false), None), Ok(MessageIndication::Condition(cancel_both)));
    assert_eq!(asks(None, Some(true), Some(true)), Err(InvalidCombination));
}

#[test]
fn resource_list_gives_its_entries_in_order() {
    let body = br#"<r:resource-lists xmlns:r="urn:ietf:params:xml:ns:resource-lists"><r:list>
        <r:list><r:entry uri="sip:a@t"><r:display-name>A</r:display-name></r:entry></r:list>
        <r:external anchor="elsewhere"/><entry uri="sip:foreign@t"/>
        <r:entry uri="sip:b@t?x=&quot;&amp;"/>
    </r:list></r:resource-lists>"#;
    let list = ResourceList::parse(body).unwrap();

    assert_eq!(list.entries, ["sip:a@t", "sip:b@t?x=\"&"]);
    assert_eq!(ResourceList::parse(list.to_xml().as_bytes()), Ok(list));
}

proptest! {
    #[test]
    fn any_text_can_be_written_and_read_back(text in "a(?s:.*)z") {
        let xml = Info { organisation: Some(text.clone()), ..Info::default() }.to_xml();
        let read = Info::parse(xml.as_bytes()).unwrap().organisation.unwrap();

        prop_assert_eq!(read.chars().count(), text.chars().count());
        for (read, written) in read.chars().zip(text.chars()) {
            prop_assert!(read == written || read == char::REPLACEMENT_CHARACTER);
        }
    }

    #[test]
    fn markup_at_random_is_survived(
        markup in r#"(<|>|</|/>|<!|<\?|\?>|--|\[CDATA\[|\]\]|DOCTYPE|&|#|;|'|"|=|:|xml|xmlns| |\r|a|é){0,24}"#,
    ) {
        prop_assert!(Info::parse(markup.as_bytes()).is_err());
        prop_assert!(parse(&markup).ok().is_none_or(|info| info == Info::default()));
    }
}
