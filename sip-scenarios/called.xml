<?xml version="1.0" encoding="UTF-8"?>
<!-- bob's MCPTT client is called, answers by itself, and stays until the server hangs up.
     Key: priority, which the server's INVITE must carry. -->
<scenario name="Being called">
  <recv request="INVITE"><action>
    <ereg search_in="hdr" header="Resource-Priority:" regexp="[^ ]+" check_it="true" assign_to="got"/>
    <!-- A regexp cannot hold a key, so this one wants the same text twice. -->
    <assignstr assign_to="pair" value="[priority] [$got]"/>
    <ereg search_in="var" variable="pair" regexp="^(.+) \1$" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Answer-Mode:" regexp="Auto" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Contact:" start_line="true" regexp=";isfocus" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mcptt-request-uri[^/]*&gt;sip:bob@" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mcptt-calling-user-id[^/]*&gt;sip:" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="m=application [1-9][0-9]* udp MCPTT" check_it="true" assign_to="_"/>
  </action></recv>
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

  <!-- A re-INVITE comes when the condition changes. -->
  <label id="in-call"/>
  <recv request="BYE" optional="true" next="over"/>
  <recv request="INVITE"/>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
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
  <recv request="ACK" next="in-call"/>

  <label id="over"/>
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
