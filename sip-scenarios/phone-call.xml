<?xml version="1.0" encoding="UTF-8"?>
<!-- carol, on a plain phone, dials the name or number given by -s. Key: priority. -->
<scenario name="Call from a plain phone">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:carol@[local_ip]:[local_port];transport=[transport]>
    Resource-Priority: [priority]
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
  <recv response="401" auth="true"/>
  <send><![CDATA[
    ACK sip:[service]@ptt.test SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    INVITE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:carol@[local_ip]:[local_port];transport=[transport]>
    [authentication username=carol password=secret]
    Resource-Priority: [priority]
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
  <recv response="200" rrs="true"><action>
    <ereg search_in="hdr" header="Content-Type:" regexp="application/sdp" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="m=audio [1-9][0-9]* RTP/AVP 0" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="MCPTT" check_it_inverse="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>

  <pause/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:[service]@ptt.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
