<?xml version="1.0" encoding="UTF-8"?>
<!-- Nothing here reaches the next hop. Key: user, given to -au too, who must have no rights. -->
<scenario name="What the proxy does not forward">
  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 0
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 MESSAGE
    Content-Length: 0
  ]]></send>
  <recv response="483"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 MESSAGE
    Proxy-Require: teleport
    Content-Length: 0
  ]]></send>
  <recv response="420"><action>
    <ereg search_in="hdr" header="Unsupported:" regexp="teleport" check_it="true" assign_to="_"/>
  </action></recv>

  <!-- An emergency without the right. -->
  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 3 MESSAGE
    Content-Length: 0
  ]]></send>
  <recv response="407" auth="true"/>
  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 4 MESSAGE
    [authentication password=secret]
    Resource-Priority: mcpttp.15
    Content-Length: 0
  ]]></send>
  <recv response="403"/>

  <!-- A priority that must be understood, and is not. -->
  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 5 MESSAGE
    Content-Length: 0
  ]]></send>
  <recv response="407" auth="true"/>
  <send retrans="500"><![CDATA[
    MESSAGE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>
    Call-ID: [call_id]
    CSeq: 6 MESSAGE
    [authentication password=secret]
    Require: resource-priority
    Resource-Priority: dsn.flash
    Content-Length: 0
  ]]></send>
  <recv response="417"><action>
    <ereg search_in="hdr" header="Accept-Resource-Priority:" regexp="mcpttp\.15" check_it="true" assign_to="_"/>
  </action></recv>

  <!-- A dialog that the proxy never recorded. -->
  <send retrans="500"><![CDATA[
    BYE sip:[service]@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]-[call_number]
    To: <sip:[service]@ptt.test>;tag=1
    Call-ID: [call_id]
    CSeq: 7 BYE
    Route: <sip:[remote_ip]:[remote_port];lr>
    Content-Length: 0
  ]]></send>
  <recv response="481"/>

  <Reference variables="_"/>
</scenario>
