<opsa-mef>
  <define-fault-tree name="plant">
    <define-gate name="top"><or><basic-event name="valve"/><event name="pump"/></or></define-gate>
    <define-basic-event name="pump"><float value="0.1"/></define-basic-event>
    <define-basic-event name="valve">
      <periodic-test>
        <float value="1e-4"/><float value="2e-4"/><float value="0.1"/><float value="720"/>
        <float value="100"/><float value="0.01"/><float value="2"/><bool value="false"/>
        <float value="0.9"/><float value="0.02"/><system-mission-time/>
      </periodic-test>
    </define-basic-event>
  </define-fault-tree>
  <include file="data.xml"/>
</opsa-mef>
==> data.xml
<opsa-mef>
  <model-data>
    <define-basic-event name="pump"><float value="0.2"/></define-basic-event>
    <define-parameter name="spare"><extern-function name="f"/></define-parameter>
  </model-data>
</opsa-mef>
