<opsa-mef>
  <define-initiating-event name="spark" event-tree="fire"/>
  <define-event-tree name="fire">
    <define-functional-event name="spray"/>
    <define-sequence name="out"/>
    <define-sequence name="spreads"/>
    <initial-state>
      <fork functional-event="spray">
        <path state="works">
          <collect-formula><not><gate name="dry"/></not></collect-formula><sequence name="out"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="dry"/></collect-formula><sequence name="spreads"/>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="spray">
    <define-gate name="dry">
      <or><event name="pump"/><and><event name="winter"/><event name="ice"/></and></or>
    </define-gate>
    <define-basic-event name="pump"><float value="0.1"/></define-basic-event>
    <define-basic-event name="ice"><float value="0.5"/></define-basic-event>
    <define-house-event name="winter"><constant value="false"/></define-house-event>
  </define-fault-tree>
</opsa-mef>
