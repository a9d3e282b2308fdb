<?xml version="1.0" encoding="UTF-8"?>
<!-- carol's client registers, is authorised, subscribes to her affiliations and keeps only police. -->
<scenario name="Affiliation">
  <!-- Fetches a digest challenge. -->
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:carol@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:carol@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    [authentication username=carol password=secret]
    Contact: <sip:carol@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Length: 0
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 3 PUBLISH
    [authentication username=carol password=secret]
    Event: poc-settings
    Expires: 4294967295
    Content-Type: application/poc-settings+xml
    Content-Length: [len]

    <poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="urn:uuid:00000000-0000-4000-8000-000000000001">
      <am-settings><answer-mode>automatic</answer-mode></am-settings>
    </entity></poc-settings>
  ]]></send>
  <recv response="200"><action>
    <ereg search_in="hdr" header="SIP-ETag:" regexp="[^ ]" check_it="true" assign_to="_"/>
  </action></recv>

  <send retrans="500"><![CDATA[
    SUBSCRIBE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 4 SUBSCRIBE
    [authentication username=carol password=secret]
    Contact: <sip:carol@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Event: presence
    Expires: 4294967295
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:carol@ptt.test</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200"><action>
    <ereg search_in="hdr" header="Expires:" regexp="3600" check_it="true" assign_to="_"/>
  </action></recv>
  <recv request="NOTIFY"><action>
    <ereg search_in="hdr" header="Subscription-State:" regexp="active" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="sip:fire@ptt.test&quot; status=&quot;affiliated" check_it="true" assign_to="_"/>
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
    PUBLISH sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 5 PUBLISH
    [authentication username=carol password=secret]
    Event: presence
    Expires: 3600
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:carol@ptt.test</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/pidf+xml

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:carol@ptt.test">
      <tuple id="urn:uuid:00000000-0000-4000-8000-000000000001"><status>
        <m:affiliation group="sip:police@ptt.test"/>
      </status></tuple>
      <m:p-id>p1</m:p-id>
    </presence>
    --part--
  ]]></send>
  <recv response="423"><action>
    <ereg search_in="hdr" header="Min-Expires:" regexp="4294967295" check_it="true" assign_to="_"/>
  </action></recv>

  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 6 PUBLISH
    [authentication username=carol password=secret]
    Event: presence
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:carol@ptt.test</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/pidf+xml

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:carol@ptt.test">
      <tuple id="urn:uuid:00000000-0000-4000-8000-000000000001"><status>
        <m:affiliation group="sip:police@ptt.test"/>
      </status></tuple>
      <m:p-id>p1</m:p-id>
    </presence>
    --part--
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY"><action>
    <ereg search_in="body" regexp="sip:police@ptt.test&quot; status=&quot;affiliated" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="p-id&gt;p1" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="sip:fire@" check_it_inverse="true" assign_to="_"/>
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
