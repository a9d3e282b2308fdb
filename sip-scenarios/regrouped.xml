<?xml version="1.0" encoding="UTF-8"?>
<!-- bob's MCPTT client is told that the regroup patch has been formed, or removed. -->
<scenario name="Being regrouped">
  <recv request="MESSAGE"><action>
    <ereg search_in="body" regexp="mcptt-regroup-uri&gt;sip:patch@" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="regroup-action&gt;(create|remove)" check_it="true" assign_to="_"/>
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
