<opsa-mef>
  <define-fault-tree name="pumps">
    <define-gate name="dry"><and><event name="running"/><event name="spare"/></and></define-gate>
    <define-basic-event name="running">
      <exponential><parameter name="rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="spare"><parameter name="demand"/></define-basic-event>
    <define-parameter name="rate"><float value="1e-3"/></define-parameter>
    <define-parameter name="demand"><float value="0.05"/></define-parameter>
  </define-fault-tree>
</opsa-mef>
