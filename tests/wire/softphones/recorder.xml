<?xml version="1.0" encoding="UTF-8"?>
<!-- A SIPREC recorder that takes one burst. Key: sink, the port that the SRTP is to go to. -->
<scenario name="Recorder">
  <recv request="INVITE"><action>
    <ereg search_in="hdr" header="Via:" regexp="SIP/2.0/TLS " check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Require:" regexp="siprec" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Contact:" regexp=";\+sip\.src" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="RTP/SAVP.*a=crypto:1 .*a=sendonly.*a=label:1" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="application/rs-metadata\+xml.*recording-session" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="sip:alice@ptt.test.*Engine 7.*sip:fire@ptt.test" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:recorder@[local_ip]:5061;transport=tls>;+sip.srs
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [sink] RTP/SAVP 0
    a=recvonly
    a=label:1
    a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA|2^31
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"><action>
    <ereg search_in="body" regexp="stop-time.*ended=.own-release" check_it="true" assign_to="_"/>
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
