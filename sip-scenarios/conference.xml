<?xml version="1.0" encoding="UTF-8"?>
<!-- alice calls fire and follows who is in the call. When carol has joined, alice hangs up. -->
<scenario name="Conference events">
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
    SUBSCRIBE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]-events
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 SUBSCRIBE
    [authentication username=alice password=secret]
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Event: conference
    Expires: 4294967295
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="404"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;137 " check_it="true" assign_to="_"/>
  </action></recv>

  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 3 INVITE
    [authentication username=alice password=secret]
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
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

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg search_in="hdr" header="Contact:" regexp="sip:session-[^&gt;]*" check_it="true" assign_to="session"/>
    <ereg search_in="hdr" header="To:" regexp="&lt;.*" check_it="true" assign_to="call"/>
  </action></recv>
  <send><![CDATA[
    ACK [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: [$call]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    SUBSCRIBE [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]-events
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 4 SUBSCRIBE
    [authentication username=alice password=secret]
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Event: conference
    Expires: 4294967295
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"><action>
    <ereg search_in="hdr" header="Event:" regexp="conference" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="version=&quot;1&quot;" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="display-text&gt;Engine 7" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="sip:carol@" check_it_inverse="true" assign_to="_"/>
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
  <recv request="NOTIFY"><action>
    <ereg search_in="body" regexp="version=&quot;2&quot;" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="user entity=&quot;sip:carol@" check_it="true" assign_to="_"/>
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

  <send retrans="500"><![CDATA[
    BYE [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: [$call]
    Call-ID: [call_id]
    CSeq: 5 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"><action>
    <ereg search_in="hdr" header="Subscription-State:" regexp="terminated;reason=noresource" check_it="true" assign_to="_"/>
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
</scenario>
