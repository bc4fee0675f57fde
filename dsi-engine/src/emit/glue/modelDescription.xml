<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="@NAME@" guid="@GUID@"
  description="@EQUATIONS@"
  generationTool="dsi @VERSION@" variableNamingConvention="flat">
  <CoSimulation modelIdentifier="@NAME@" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUstate="true">
    <SourceFiles>
      <File name="@NAME@.c"/>
    </SourceFiles>
  </CoSimulation>
  <LogCategories>
    <Category name="logStatusError"/>
  </LogCategories>
  <DefaultExperiment@EXPERIMENT@/>
@VARIABLES@
</fmiModelDescription>
