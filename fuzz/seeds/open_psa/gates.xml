<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="Plant">
    <label>Cooling</label>
    <define-gate name="top">
      <or>
        <gate name="Pumps.out"/>
        <and><basic-event name="clapet usé"/><not><house-event name="bypass"/></not></and>
        <cardinality min="1" max="1"><event name="a"/><event name="b"/></cardinality>
      </or>
    </define-gate>
    <define-component name="Pumps" role="private">
      <define-gate name="out">
        <atleast min="2"><event name="a"/><event name="b"/><event name="c"/></atleast>
      </define-gate>
    </define-component>
    <define-basic-event name="clapet usé"><float value="0.015"/></define-basic-event>
    <define-house-event name="bypass"><constant value="false"/></define-house-event>
  </define-fault-tree>
  <define-CCF-group name="Motors" model="MGL">
    <members><basic-event name="a"/><basic-event name="b"/><basic-event name="c"/></members>
    <distribution><float value="0.1"/></distribution>
    <factors>
      <factor level="2"><float value="0.2"/></factor>
      <factor level="3"><float value="0.25"/></factor>
    </factors>
  </define-CCF-group>
</opsa-mef>
