<?xml version="1.0" encoding="UTF-8"?>
<!-- dispatch removes the regroup patch, and cannot do so twice. -->
<scenario name="Remove a regroup">
  <!-- Fetches a digest challenge. -->
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:dispatch@ptt.test>;tag=[pid]
    To: <sip:dispatch@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:dispatch@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 MESSAGE
    [authentication username=dispatch password=secret]
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params/></mcpttinfo>
    --part
    Content-Type: application/vnd.3gpp.mcptt-regroup+xml

    <mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>
      <mcptt-regroup-uri><mcptt-regroup-uri>sip:patch@ptt.test</mcptt-regroup-uri></mcptt-regroup-uri>
      <regroup-action>remove</regroup-action>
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
      <mcptt-regroup-uri><mcptt-regroup-uri>sip:patch@ptt.test</mcptt-regroup-uri></mcptt-regroup-uri>
      <regroup-action>remove</regroup-action>
    </mcpttregroup-Params></mcpttregroup>
    --part--
  ]]></send>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;163 " check_it="true" assign_to="_"/>
  </action></recv>
</scenario>
