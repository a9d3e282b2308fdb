<?xml version="1.0" encoding="UTF-8"?>
<!-- Gives up while it rings. The other side is proxy-ring.xml. Key: user, given to -au too. -->
<scenario name="A call through the proxy is cancelled">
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

  <send retrans="500"><![CDATA[
    CANCEL sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch-3]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 CANCEL
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv response="487"/>
  <send><![CDATA[
    ACK sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch-6]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>

  <Reference variables="_"/>
</scenario>
