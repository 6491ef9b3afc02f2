<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">
  <define-fault-tree name="T">
    <define-gate name="top"><xor><event name="a"/><event name="b"/><event name="c"/></xor></define-gate>
  </define-fault-tree>
  <xi:include href="data.xml" xpointer="xpointer(/opsa-mef/*)"/>
</opsa-mef>
==> data.xml
<opsa-mef>
  <model-data>
    <define-parameter name="rate" unit="hours-1">
      <div><lognormal-deviate><float value="1e-4"/><int value="3"/><float value="0.95"/></lognormal-deviate><pi/></div>
    </define-parameter>
    <define-basic-event name="a">
      <exponential><parameter name="rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="b">
      <periodic-test><parameter name="rate"/><float value="0.1"/><int value="720"/><int value="24"/><system-mission-time/></periodic-test>
    </define-basic-event>
    <define-basic-event name="c">
      <switch>
        <case><lt><system-mission-time/><int value="9"/></lt><float value="0.1"/></case>
        <ite><bool value="true"/><sub><int value="1"/><exp><neg><float value="0.5"/></neg></exp></sub><int value="0"/></ite>
      </switch>
    </define-basic-event>
  </model-data>
</opsa-mef>
