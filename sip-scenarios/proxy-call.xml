<?xml version="1.0" encoding="UTF-8"?>
<!-- Calls someone beyond the next hop as an emergency, under a false asserted identity, and is
     hung up on. The other side is proxy-answer.xml. Key: user, which is given to -au too. -->
<scenario name="An emergency call through the proxy">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [local_ip]
    s=-
    c=IN IP[local_ip_type] [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="407" auth="true"><action>
    <ereg search_in="hdr" header="Proxy-Authenticate:" regexp="Digest .*realm=&quot;ptt\.test&quot;" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch-2]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    INVITE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
    [authentication password=secret]
    Resource-Priority: mcpttp.15
    P-Asserted-Identity: <sip:chief@ptt.test>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP[local_ip_type] [local_ip]
    s=-
    c=IN IP[local_ip_type] [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180"/>
  <recv response="200" rrs="true"><action>
    <ereg search_in="hdr" header="Record-Route:" regexp=";lr" check_it="true" assign_to="_"/>
    <ereg search_in="msg" regexp="P-Asserted-Identity" check_it_inverse="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    [routes]
    Content-Length: 0
  ]]></send>

  <!-- Requests in the dialog are not challenged. -->
  <send retrans="500"><![CDATA[
    UPDATE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 UPDATE
    [routes]
    Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
    Resource-Priority: mcpttp.15
    P-Asserted-Identity: <sip:chief@ptt.test>
    Content-Length: 0
  ]]></send>
  <recv response="200"/>

  <recv request="BYE"><action>
    <ereg search_in="hdr" header="Max-Forwards:" regexp="69" check_it="true" assign_to="_"/>
    <ereg search_in="msg" regexp="Route:" check_it_inverse="true" assign_to="_"/>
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

  <Reference variables="_"/>
</scenario>
