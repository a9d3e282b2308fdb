<?xml version="1.0" encoding="UTF-8"?>
<!-- The next hop of proxy-cancel.xml. Its 487 has only the Via of the CANCEL, as some phones' do. -->
<scenario name="The next hop rings until it is cancelled">
  <recv request="INVITE"/>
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

  <recv request="CANCEL"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    CSeq: 2 INVITE
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
</scenario>
