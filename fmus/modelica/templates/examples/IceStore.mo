within ThermoFMU.Examples;
model IceStore "Glycol freezes a store by night, and flows back through it by day"
  package Glycol = Modelica.Media.Incompressible.Examples.Glycol47;
  inner Modelica.Fluid.System system annotation(Placement(transformation(extent = {{60, 60}, {80, 80}})));
  ThermoFMU.Fluid.IceCoilStorage store(redeclare package Medium = Glycol, volume = 10, temp_start = 275.15)
    annotation(Placement(transformation(extent = {{0, -20}, {40, 20}})));
  Modelica.Blocks.Sources.Trapezoid pump(offset = -1.2, amplitude = 4.2, rising = 600, width = 36000, falling = 600, period = 86400)
    annotation(Placement(transformation(extent = {{-90, -2}, {-70, 18}})));
  Modelica.Fluid.Sources.MassFlowSource_T chiller(redeclare package Medium = Glycol, use_m_flow_in = true, T = 267.15, nPorts = 1)
    annotation(Placement(transformation(extent = {{-50, -10}, {-30, 10}})));
  Modelica.Fluid.Sources.Boundary_pT building(redeclare package Medium = Glycol, T = 283.15, nPorts = 1)
    annotation(Placement(transformation(extent = {{90, -10}, {70, 10}})));
  Modelica.Thermal.HeatTransfer.Sources.FixedTemperature room(T = 291.15)
    annotation(Placement(transformation(extent = {{-10, 40}, {10, 60}})));
equation
  connect(pump.y, chiller.m_flow_in) annotation(Line(points = {{-69, 8}, {-50, 8}}, color = {0, 0, 127}));
  connect(chiller.ports[1], store.coil_in) annotation(Line(points = {{-30, 0}, {0, 0}}, color = {0, 127, 255}));
  connect(store.coil_out, building.ports[1]) annotation(Line(points = {{40, 0}, {70, 0}}, color = {0, 127, 255}));
  connect(room.port, store.heatPort) annotation(Line(points = {{10, 50}, {20, 50}, {20, 20}}, color = {191, 0, 0}));
  annotation(experiment(StopTime = 604800, Interval = 600),
    Documentation(info = "<html><p>A week with a flow that reverses. Plot store.mass_ice.</p></html>"));
end IceStore;
