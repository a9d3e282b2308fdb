<?xml version="1.0" encoding="UTF-8"?>
<!-- Requests that the server must turn down, each with its reason. -->
<scenario name="Refusals">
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

  <!-- A group that alice is not in. -->
  <send retrans="500"><![CDATA[
    INVITE sip:police@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:police@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
    [authentication username=alice password=secret]
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;116 " check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:police@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>

  <!-- A priority that is required, in a namespace that is not served (RFC 4412). -->
  <send retrans="500"><![CDATA[
    INVITE sip:fire@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:fire@ptt.test>
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
    [authentication username=alice password=secret]
    Require: resource-priority
    Resource-Priority: dsn.flash
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="417"><action>
    <ereg search_in="hdr" header="Accept-Resource-Priority:" regexp="mcpttp\.15" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:fire@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 3 ACK
    Content-Length: 0
  ]]></send>

  <!-- Emergency and imminent peril at once. -->
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 4 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    [authentication username=alice password=secret]
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Resource-Priority: mcpttp.15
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
    a=fmtp:MCPTT mc_queueing;mc_implicit_request;mc_granted

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
      <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
      <imminentperil-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></imminentperil-ind>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;150 " check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:mcptt@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 4 ACK
    Content-Length: 0
  ]]></send>

  <!-- An emergency without the right. The body says what the client is to go back to. -->
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:trainee@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 5 INVITE
    Contact: <sip:trainee@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    [authentication username=trainee password=secret]
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Resource-Priority: mcpttp.15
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
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;100 .*user authorisation" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="emergency-ind[^/]*&gt;false" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:mcptt@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 5 ACK
    Content-Length: 0
  ]]></send>

  <!-- The same from a plain phone, by the header alone. -->
  <send retrans="500"><![CDATA[
    INVITE sip:fire@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:trainee@ptt.test>;tag=[pid]
    To: <sip:fire@ptt.test>
    Call-ID: [call_id]
    CSeq: 6 INVITE
    Contact: <sip:trainee@[local_ip]:[local_port];transport=[transport]>
    [authentication username=trainee password=secret]
    Resource-Priority: mcpttp.15
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;100 .*user authorisation" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:fire@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 6 ACK
    Content-Length: 0
  ]]></send>

  <!-- A private call without the right. -->
  <send retrans="500"><![CDATA[
    INVITE sip:bob@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:trainee@ptt.test>;tag=[pid]
    To: <sip:bob@ptt.test>
    Call-ID: [call_id]
    CSeq: 7 INVITE
    Contact: <sip:trainee@[local_ip]:[local_port];transport=[transport]>
    [authentication username=trainee password=secret]
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;107 " check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:bob@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 7 ACK
    Content-Length: 0
  ]]></send>

  <!-- A System Call without the right. -->
  <send retrans="500"><![CDATA[
    INVITE sip:everyone@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:everyone@ptt.test>
    Call-ID: [call_id]
    CSeq: 8 INVITE
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
    [authentication username=alice password=secret]
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;119 " check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:everyone@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 8 ACK
    Content-Length: 0
  ]]></send>

  <!-- A wrong password. -->
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:alice@ptt.test>
    Call-ID: [call_id]
    CSeq: 9 REGISTER
    Contact: <sip:alice@[local_ip]:[local_port];transport=[transport]>
    [authentication username=alice password=wrong]
    Content-Length: 0
  ]]></send>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="wrong user name or password" check_it="true" assign_to="_"/>
  </action></recv>
</scenario>
