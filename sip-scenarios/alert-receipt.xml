<?xml version="1.0" encoding="UTF-8"?>
<!-- The service tells alice that it has her alert. -->
<scenario name="Receipt for an alert">
  <recv request="MESSAGE"><action>
    <ereg search_in="body" regexp="alert-ind [^/]*&gt;true" check_it="true" assign_to="_"/>
    <ereg search_in="body" regexp="alert-ind-rcvd[^/]*&gt;true" check_it="true" assign_to="_"/>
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
