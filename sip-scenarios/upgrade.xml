<?xml version="1.0" encoding="UTF-8"?>
<!-- alice takes a call on fire up to imminent peril and emergency, and down again. -->
<scenario name="Upgrade and cancel by re-INVITE">
  <!-- Fetches a digest challenge. -->
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:alice@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    [authentication username=alice password=secret]
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Resource-Priority: mcpttp.0
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    m=application 6100 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"><action>
    <ereg search_in="body" regexp="-ind" check_it_inverse="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>

  <!-- Imminent peril. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Resource-Priority: mcpttp.14
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 2 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    m=application 6100 udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_implicit_request;mc_granted

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <imminentperil-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></imminentperil-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg search_in="body" regexp="imminentperil-ind[^/]*&gt;true" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mc_granted" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Content-Length: 0
  ]]></send>

  <!-- Emergency. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Resource-Priority: mcpttp.15
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 3 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    m=application 6100 udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_implicit_request;mc_granted

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
      <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg search_in="body" regexp="emergency-ind[^/]*&gt;true" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mc_granted" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 ACK
    Content-Length: 0
  ]]></send>

  <!-- Peril during an emergency is accepted, and an INFO says that the emergency still rules. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 5 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Resource-Priority: mcpttp.14
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 4 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    m=application 6100 udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_implicit_request;mc_granted

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <imminentperil-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></imminentperil-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;149 " check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 5 ACK
    Content-Length: 0
  ]]></send>
  <recv request="INFO"><action>
    <ereg search_in="hdr" header="Info-Package:" regexp="g\.3gpp\.mcptt-info" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="emergency-ind[^/]*&gt;true" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="imminentperil-ind[^/]*&gt;false" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <!-- The emergency is cancelled, and the peril beneath it returns. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 6 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Resource-Priority: mcpttp.0
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 5 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    m=application 6100 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg search_in="body" regexp="emergency-ind[^/]*&gt;false" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="imminentperil-ind[^/]*&gt;true" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 6 ACK
    Content-Length: 0
  ]]></send>

  <!-- The peril is cancelled. -->
  <send retrans="500"><![CDATA[
    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 7 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Resource-Priority: mcpttp.0
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 6 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    m=application 6100 udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <imminentperil-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></imminentperil-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg search_in="body" regexp="imminentperil-ind[^/]*&gt;false" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="-ind[^/]*&gt;true" check_it_inverse="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 7 ACK
    Content-Length: 0
  ]]></send>

  <pause/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 8 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
