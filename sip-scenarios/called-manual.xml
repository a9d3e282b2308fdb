<?xml version="1.0" encoding="UTF-8"?>
<!-- bob's MCPTT client rings for a private call from alice, and answers after the time given
     by -d. -->
<scenario name="Being rung">
  <recv request="INVITE"><action>
    <ereg search_in="hdr" header="Answer-Mode:" regexp="Manual" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.0$" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="session-type&gt;private" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mcptt-calling-user-id[^/]*&gt;sip:alice@" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Length: 0
  ]]></send>

  <pause/>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:bob@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    m=application 6100 udp MCPTT
    a=fmtp:MCPTT mc_queueing
  ]]></send>
  <recv request="ACK"/>

  <recv request="BYE"/>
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
