<?xml version="1.0" encoding="UTF-8"?>
<!-- carol tries to cancel what alice raised, and is told that it stands. Key: indicator, as
     in cancel.xml. -->
<scenario name="Cancel without the right">
  <!-- Fetches a digest challenge. -->
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:carol@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@ptt.test>;tag=[pid]
    To: <sip:mcptt@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 MESSAGE
    [authentication username=carol password=secret]
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <[indicator] type="Normal"><mcpttBoolean>false</mcpttBoolean></[indicator]>
      <originated-by type="Normal"><mcpttURI>sip:alice@ptt.test</mcpttURI></originated-by>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="403"><action>
    <ereg search_in="hdr" header="Warning:" regexp="&quot;100 .*user authorisation" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="-ind[^/]*&gt;true" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="&gt;false" check_it_inverse="true" assign_to="_"/>
  </action></recv>
</scenario>
