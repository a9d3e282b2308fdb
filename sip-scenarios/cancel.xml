<?xml version="1.0" encoding="UTF-8"?>
<!-- alice cancels what she raised on fire, with no call. Key: indicator (emergency-ind,
     imminentperil-ind or alert-ind). -->
<scenario name="Cancel">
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
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@ptt.test</mcpttURI></mcptt-request-uri>
      <[indicator] type="Normal"><mcpttBoolean>false</mcpttBoolean></[indicator]>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200"/>
</scenario>
