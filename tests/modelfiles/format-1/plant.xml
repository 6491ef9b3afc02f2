<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="plant">
    <define-gate name="trip">
      <or><event name="valve"/><and><event name="pump"/><event name="spare"/></and></or>
    </define-gate>
    <define-basic-event name="valve"><float value="0.001"/></define-basic-event>
    <define-basic-event name="spare"><float value="0.02"/></define-basic-event>
    <define-basic-event name="pump">
      <exponential><float value="1e-4"/><system-mission-time/></exponential>
    </define-basic-event>
  </define-fault-tree>
</opsa-mef>
