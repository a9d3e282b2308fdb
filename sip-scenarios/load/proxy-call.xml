<?xml version="1.0" encoding="UTF-8"?>
<!-- Plain calls from a trusted peer, each as long as -d. The other side is proxy-answer.xml. -->
<scenario name="Calls through the proxy, for load">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:load@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:load@[local_ip]:[local_port];transport=[transport]>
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
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true" rtd="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:load@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    [routes]
    Content-Length: 0
  ]]></send>
  <pause/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:load@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    [routes]
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
