<?xml version="1.0" encoding="UTF-8"?>
<!-- Registers an MCPTT client for an hour, with digest. Key: user, which is given to -au
     too. -->
<scenario name="Register an MCPTT client">
  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]
    To: <sip:[user]@ptt.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"><action>
    <ereg search_in="hdr" header="WWW-Authenticate:" regexp="Digest .*realm=&quot;ptt\.test&quot;" check_it="true" assign_to="_"/>
  </action></recv>

  <send retrans="500"><![CDATA[
    REGISTER sip:ptt.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[user]@ptt.test>;tag=[pid]
    To: <sip:[user]@ptt.test>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    [authentication password=secret]
    Content-Length: 0
  ]]></send>
  <recv response="200"><action>
    <ereg search_in="hdr" header="Contact:" regexp=";expires=3[56]" check_it="true" assign_to="_"/>
  </action></recv>
</scenario>
