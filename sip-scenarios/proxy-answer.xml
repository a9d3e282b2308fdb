<?xml version="1.0" encoding="UTF-8"?>
<!-- The next hop of proxy-call.xml, as an untrusted peer. It expects alice to call. -->
<scenario name="The next hop answers and hangs up">
  <recv request="INVITE" rrs="true"><action>
    <ereg search_in="hdr" header="Max-Forwards:" regexp="69" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Record-Route:" regexp=";lr" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.15" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="P-Asserted-Identity:" regexp="sip:alice@ptt\.test" check_it="true" assign_to="_"/>
    <ereg search_in="msg" regexp="chief|Authorization" check_it_inverse="true" assign_to="_"/>
    <ereg search_in="hdr" header="From:" regexp=".*" assign_to="caller"/>
    <ereg search_in="hdr" header="To:" regexp=".*" assign_to="callee"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    [last_Record-Route:]
    Contact: <sip:pbx@[local_ip]:[local_port];transport=[transport]>
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    [last_Record-Route:]
    Contact: <sip:pbx@[local_ip]:[local_port];transport=[transport]>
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
  <recv request="ACK"><action>
    <ereg search_in="msg" regexp="Route:" check_it_inverse="true" assign_to="_"/>
  </action></recv>

  <recv request="UPDATE"><action>
    <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.15" check_it="true" assign_to="_"/>
    <ereg search_in="msg" regexp="chief|Route:" check_it_inverse="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:pbx@[local_ip]:[local_port];transport=[transport]>
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [routes]
    From:[$callee];tag=[pid]-[call_number]
    To:[$caller]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>

  <Reference variables="_"/>
</scenario>
