<!-- Initial filter criteria that make Pressel an application server. Put both into each subscriber's
     ServiceProfile, with Pressel's SIP address for @PRESSEL@. A lower Priority is tried first: keep
     these below any rule that sends every MESSAGE to an SMS centre, or alerts will go there. -->

<!-- Tell Pressel who is registered. A ServiceInfo element would take the place of the phone's own
     REGISTER, which has its feature tags and its access token. -->
<InitialFilterCriteria>
  <Priority>1</Priority>
  <TriggerPoint>
    <ConditionTypeCNF>1</ConditionTypeCNF>
    <SPT><ConditionNegated>0</ConditionNegated><Group>0</Group><Method>REGISTER</Method></SPT>
  </TriggerPoint>
  <ApplicationServer>
    <ServerName>sip:@PRESSEL@</ServerName>
    <DefaultHandling>0</DefaultHandling>
    <Extension><IncludeRegisterRequest/></Extension>
  </ApplicationServer>
</InitialFilterCriteria>

<!-- Give Pressel what a subscriber sends to one of its addresses. Every Group must match. Add your
     groups' names and numbers to the expression. -->
<InitialFilterCriteria>
  <Priority>2</Priority>
  <TriggerPoint>
    <ConditionTypeCNF>1</ConditionTypeCNF>
    <SPT><ConditionNegated>0</ConditionNegated><Group>0</Group><SessionCase>0</SessionCase></SPT>
    <SPT><ConditionNegated>1</ConditionNegated><Group>1</Group><Method>REGISTER</Method></SPT>
    <SPT>
      <ConditionNegated>0</ConditionNegated>
      <Group>2</Group>
      <RequestURI>^(sip|tel):(mcptt|session-[^@]+|emergency|peril|alert|echo|fire|100)([@;].*)?$</RequestURI>
    </SPT>
  </TriggerPoint>
  <ApplicationServer>
    <ServerName>sip:@PRESSEL@</ServerName>
    <DefaultHandling>1</DefaultHandling>
  </ApplicationServer>
</InitialFilterCriteria>
