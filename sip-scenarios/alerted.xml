<?xml version="1.0" encoding="UTF-8"?>
<!-- bob's MCPTT client is told of alice's alert and her position, or of its cancellation.
     Key: alert (true or false). -->
<scenario name="Being alerted">
  <recv request="MESSAGE"><action>
    <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.15$" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mcptt-calling-user-id[^/]*&gt;sip:alice@" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mcptt-calling-group-id[^/]*&gt;sip:fire@" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="mc-org&gt;City Fire" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="alert-ind[^/]*&gt;(true|false)" check_it="true" assign_to="_,alert"/>
    <!-- A regexp cannot hold a key, so this one wants the same text twice. -->
    <assignstr assign_to="pair" value="[alert] [$alert]"/>
    <ereg search_in="var" variable="pair" regexp="^(.+) \1$" check_it="true" assign_to="_"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
