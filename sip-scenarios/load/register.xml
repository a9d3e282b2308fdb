<?xml version="1.0" encoding="UTF-8"?>
<!-- Each user of -inf users.csv in turn registers, with digest. -->
<scenario name="Registrations, for load">
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[field0]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[field0]@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[field0]@[local_ip]:[local_port]>
    Expires: 3600
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[field0]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[field0]@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[field0]@[local_ip]:[local_port]>
    Expires: 3600
    [field1]
    Content-Length: 0
  ]]></send>
  <recv response="200" rtd="true"/>
</scenario>
