<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="deploy" guid="{5f0d3c1e-7a42-4b6e-9c15-2e8b64d0a7f3}"
                     description="A deployment law for SEDS-2, from counts to brake turns">
  <CoSimulation modelIdentifier="deploy" canNotUseMemoryManagementFunctions="true"/>
  <UnitDefinitions>
    <Unit name="s"><BaseUnit s="1"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stepSize="8"/>
  <ModelVariables>
    <ScalarVariable name="clock" valueReference="0" causality="input" variability="discrete">
      <Real start="0" unit="s"/>
    </ScalarVariable>
    <ScalarVariable name="counter" valueReference="1" causality="input" variability="discrete">
      <Integer start="0"/>
    </ScalarVariable>
    <ScalarVariable name="kp" valueReference="2" causality="parameter" variability="fixed">
      <Real start="144" min="0"/>
    </ScalarVariable>
    <ScalarVariable name="kv" valueReference="3" causality="parameter" variability="fixed">
      <Real start="24" min="0"/>
    </ScalarVariable>
    <ScalarVariable name="turns" valueReference="4" causality="output" variability="discrete" initial="exact">
      <Real start="0"/>
    </ScalarVariable>
    <ScalarVariable name="friction" valueReference="5" causality="output" variability="discrete" initial="exact">
      <Real start="0"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="5"/>
      <Unknown index="6"/>
    </Outputs>
  </ModelStructure>
</fmiModelDescription>
