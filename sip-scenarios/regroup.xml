<?xml version="1.0" encoding="UTF-8"?>
<!-- alice may not join fire and police into patch. dispatch does, and cannot do so twice. -->
<scenario name="Regroup">
  <!-- Fetches a digest challenge. -->
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:alice@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:alice@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 MESSAGE
    [authentication username=alice password=secret]
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params/></mcpttinfo>
    --part
    Content-Type: application/vnd.3gpp.mcptt-regroup+xml

    <mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>
      <preconfig-group-id><preconfigured-group>sip:police@ptt.test</preconfigured-group></preconfig-group-id>
      <mcptt-regroup-uri><mcptt-regroup-uri>sip:patch@ptt.test</mcptt-regroup-uri></mcptt-regroup-uri>
      <groups-for-regroup><group>sip:fire@ptt.test</group><group>sip:police@ptt.test</group></groups-for-regroup>
      <regroup-action>create</regroup-action>
    </mcpttregroup-Params></mcpttregroup>
    --part--
  ]]></send>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;160 " check_it="true" assign_to="_"/>
  </action></recv>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:dispatch@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 3 MESSAGE
    [authentication username=dispatch password=secret]
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params/></mcpttinfo>
    --part
    Content-Type: application/vnd.3gpp.mcptt-regroup+xml

    <mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>
      <preconfig-group-id><preconfigured-group>sip:police@ptt.test</preconfigured-group></preconfig-group-id>
      <mcptt-regroup-uri><mcptt-regroup-uri>sip:patch@ptt.test</mcptt-regroup-uri></mcptt-regroup-uri>
      <groups-for-regroup><group>sip:fire@ptt.test</group><group>sip:police@ptt.test</group></groups-for-regroup>
      <regroup-action>create</regroup-action>
    </mcpttregroup-Params></mcpttregroup>
    --part--
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:dispatch@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 4 MESSAGE
    [authentication username=dispatch password=secret]
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params/></mcpttinfo>
    --part
    Content-Type: application/vnd.3gpp.mcptt-regroup+xml

    <mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>
      <preconfig-group-id><preconfigured-group>sip:police@ptt.test</preconfigured-group></preconfig-group-id>
      <mcptt-regroup-uri><mcptt-regroup-uri>sip:patch@ptt.test</mcptt-regroup-uri></mcptt-regroup-uri>
      <groups-for-regroup><group>sip:fire@ptt.test</group><group>sip:police@ptt.test</group></groups-for-regroup>
      <regroup-action>create</regroup-action>
    </mcpttregroup-Params></mcpttregroup>
    --part--
  ]]></send>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;165 " check_it="true" assign_to="_"/>
  </action></recv>
</scenario>
