//! SDP with its keys, 3GPP's XML, and key presses that come as text.

use pressel_mcptt::{
    Affiliations, AnswerMode, Info, Location, LocationOrder, Regroup, ReportType, ResourceList,
};
use pressel_sip::Ids;

use crate::sdp::{BrowserOffer, Description, Direction, Encryption, Local};
use crate::{key_text, texts};

pub(crate) fn descriptions() -> Vec<Vec<u8>> {
    let key =
        "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd|2^31";
    texts([
        &format!(
            "v=0\no=- 1 1 IN IP4 a\ns=-\nc=IN IP4 192.0.2.7\nt=0 0\nm=video 0 RTP/AVP 31\n\
             m=audio 4000 RTP/SAVP 97 0 101\na=rtpmap:97 AMR-WB/16000/1\na=fmtp:97 octet-align=1; mode-set=0,2\n\
             a=rtpmap:101 telephone-event/8000\n{key}\na=ssrc:7 cname:x\na=curr:qos local none\n\
             a=des:qos mandatory local sendrecv\na=sendonly\nm=application 4002 udp MCPTT\nc=IN IP6 ::1\n\
             a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request\n{key}\n"
        ),
        &format!(
            "v=0\nc=IN IP4 0.0.0.0\na=fingerprint:sha-256 {}AB\nm=audio 9 UDP/TLS/RTP/SAVPF 111\na=mid:0\na=rtpmap:111 opus/48000/2\n",
            "AB:".repeat(31)
        ),
    ])
}

/// An offer that is accepted gets an answer that can be read, as a restart has to read it.
pub(crate) fn sdp(body: &[u8]) -> bool {
    let is_browsers = BrowserOffer::parse(&String::from_utf8_lossy(body)).is_ok();
    let Ok(offer) = Description::parse(body) else { return is_browsers };
    assert_eq!(Description::parse(offer.text.0.as_bytes()).as_ref(), Ok(&offer));
    let mut encryption = Encryption::default();
    encryption.answer(&offer, &mut Ids::new([0; 32]));
    let local = Local {
        address: [192, 0, 2, 1].into(),
        session_id: 1,
        version: 1,
        audio_port: 20_000,
        formats: offer.audio.formats[..1].into(),
        events: offer.audio.events.iter().take(1).cloned().collect(),
        direction: Direction::SendRecv,
        floor: offer.floor.map(|floor| (20_002, floor.params)),
        encryption,
    };
    for sdp in [local.answer(&offer), local.reoffer(&offer)] {
        let ours = Description::parse(sdp.as_bytes()).unwrap_or_else(|it| panic!("{it}: {sdp}"));
        assert_eq!(ours.audio.formats[0].key(), offer.audio.formats[0].key(), "{sdp}");
        let keys = Encryption::resume(&ours, &offer).map(|it| it.audio.keys());
        assert_eq!(keys, Ok(encryption.audio.keys()));
    }
    true
}

pub(crate) fn documents() -> Vec<Vec<u8>> {
    texts([
        r#"<?xml version="1.0"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><!-- c -->
        <mcptt-access-token><mcpttString>a.b.c</mcpttString></mcptt-access-token><session-type>chat</session-type>
        <mcptt-request-uri type="Normal"><mcpttURI><![CDATA[sip:a@b]]></mcpttURI></mcptt-request-uri>
        <emergency-ind><mcpttBoolean>true</mcpttBoolean></emergency-ind><mc-org>A &amp; &#66;</mc-org>
        <anyExt><request-type>remotely-initiated-group-call-request</request-type></anyExt></mcptt-Params></mcpttinfo>"#,
        r#"<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="Emergency"><CurrentLocation>
        <CurrentCoordinate><longitude><threebytes>1000</threebytes></longitude><latitude>2000</latitude>
        </CurrentCoordinate></CurrentLocation></Report></location-info>"#,
        r#"<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Request RequestId="7"/></location-info>"#,
        r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:g="http://www.opengis.net/gml" xmlns:x="urn:3gpp:ns:mcpttPresInfo:1.0"
        entity="sip:a@b"><tuple id="t"><status><x:affiliation group="sip:g@b"/><g:Point><g:pos>1.5 -2.5</g:pos></g:Point>
        </status></tuple><x:p-id>1</x:p-id></presence>"#,
        r#"<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:a@b"/></list></resource-lists>"#,
        r#"<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="1"><am-settings><answer-mode>manual</answer-mode></am-settings></entity></poc-settings>"#,
        &Regroup {
            action: pressel_mcptt::RegroupAction::Create,
            uri: "sip:r@b".into(),
            template: Some("sip:t@b".into()),
            groups: vec!["sip:g@b".into()],
            users: Vec::new(),
        }
        .to_xml(),
    ])
}

/// What is read can be written. Text may be tidied by that, but only once.
pub(crate) fn xml(body: &[u8]) -> bool {
    fn settles<T, E: std::fmt::Debug>(
        body: &[u8],
        read: fn(&[u8]) -> Result<T, E>,
        write: fn(&T) -> String,
    ) -> bool {
        let again =
            |xml: &str| write(&read(xml.as_bytes()).unwrap_or_else(|it| panic!("{it:?}: {xml}")));
        let second = read(body).map(|value| again(&write(&value)));
        second.inspect(|second| assert_eq!(again(second), *second)).is_ok()
    }
    drop((pressel_mcptt::access_token(body), Affiliations::client_in_filter(body)));
    let places =
        [Location::from_report(body), Location::from_pidf(body)].map(|it| it.ok().flatten());
    for place in places.into_iter().flatten() {
        assert_eq!(
            Location::from_report(place.to_report(ReportType::Emergency).as_bytes()).ok(),
            Some(Some(place))
        );
    }
    [
        settles(body, Info::parse, Info::to_xml),
        settles(body, Regroup::parse, Regroup::to_xml),
        settles(body, ResourceList::parse, ResourceList::to_xml),
        settles(body, Affiliations::parse, Affiliations::to_wish),
        LocationOrder::parse(body).is_ok_and(|it| it.map(|order| order.to_xml()).is_some()),
        AnswerMode::from_settings(body).is_ok_and(|it| it.is_some()),
        places.iter().any(Option::is_some),
    ]
    .contains(&true)
}

pub(crate) fn keys() -> Vec<Vec<u8>> {
    texts(["Signal=*\nDuration=160\n", "signal = 11", "9"])
}

pub(crate) fn key(body: &[u8]) -> bool {
    let Ok(Some((key, held))) = key_text::read(body) else { return false };
    let again = format!("Signal={key}\r\nDuration={}", held.as_millis());
    assert_eq!(key_text::read(again.as_bytes()).ok(), Some(Some((key, held))));
    true
}
