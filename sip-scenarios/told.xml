<?xml version="1.0" encoding="UTF-8"?>
<!-- A plain phone is sent a text about alice's emergency or alert. -->
<scenario name="Being told by text">
  <recv request="MESSAGE"><action>
    <ereg search_in="hdr" header="Resource-Priority:" regexp="mcpttp\.15$" check_it="true" assign_to="_"/>
    <ereg search_in="hdr" header="Content-Type:" regexp="text/plain" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="^[[:space:]]*EMERGENCY .*Engine 7 \(alice, City Fire\)" check_it="true" assign_to="_"/>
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
