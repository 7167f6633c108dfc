within ThermoFMU.Examples;
model HeatedTank "A pump and a heater charge a tank under a thermostat, and taps draw from it"
  replaceable package Water = Modelica.Media.Water.ConstantPropertyLiquidWater;
  inner Modelica.Fluid.System system(energyDynamics = Modelica.Fluid.Types.Dynamics.FixedInitial,
    massDynamics = Modelica.Fluid.Types.Dynamics.SteadyState)
    annotation(Placement(transformation(extent = {{100, 80}, {120, 100}})));
  ThermoFMU.Fluid.LayeredStorage tank(redeclare package Medium = Water, height = 2, diameter = 0.8,
    temp_h = 333.15, temp_c = 283.15, soc_start = 0.6, u_value = 0.8, dispersion_length = 0.003)
    annotation(Placement(transformation(extent = {{0, -20}, {40, 20}})));
  Modelica.Fluid.Machines.ControlledPump pump(redeclare package Medium = Water, use_m_flow_set = true,
    m_flow_nominal = 0.05, p_a_nominal = 2e5, p_b_nominal = 2.1e5, V = 1e-3, T_start = 283.15,
    energyDynamics = Modelica.Fluid.Types.Dynamics.FixedInitial)
    annotation(Placement(transformation(extent = {{-110, 30}, {-90, 50}})));
  Modelica.Fluid.Vessels.ClosedVolume heater(redeclare package Medium = Water, V = 0.005, nPorts = 2,
    use_portsData = false, use_HeatTransfer = true, T_start = 333.15)
    annotation(Placement(transformation(extent = {{-50, 40}, {-30, 60}})));
  Modelica.Fluid.Fittings.GenericResistances.VolumeFlowRate pipe(redeclare package Medium = Water, a = 0, b = 2e8)
    annotation(Placement(transformation(extent = {{-80, 30}, {-60, 50}})));
  Modelica.Thermal.HeatTransfer.Components.ThermalConductor burner(G = 5e3)
    annotation(Placement(transformation(extent = {{-80, 70}, {-60, 90}})));
  Modelica.Thermal.HeatTransfer.Sources.FixedTemperature setpoint(T = 335.15)
    annotation(Placement(transformation(extent = {{-110, 70}, {-90, 90}})));
  Modelica.Fluid.Sources.Boundary_pT vessel(redeclare package Medium = Water, p = 2e5, nPorts = 1)
    annotation(Placement(transformation(extent = {{-150, 30}, {-130, 50}})));
  Modelica.Blocks.Logical.Hysteresis isWarm(uLow = 318.15, uHigh = 328.15)
    annotation(Placement(transformation(extent = {{0, -70}, {-20, -50}})));
  Modelica.Blocks.Math.BooleanToReal command(realTrue = 0, realFalse = 0.05)
    annotation(Placement(transformation(extent = {{-40, -70}, {-60, -50}})));
  Modelica.Blocks.Sources.Pulse draws(amplitude = 0.15, width = 7, period = 7200, startTime = 1010)
    annotation(Placement(transformation(extent = {{-90, -10}, {-70, 10}})));
  Modelica.Fluid.Sources.MassFlowSource_T mains(redeclare package Medium = Water, use_m_flow_in = true, T = 283.15, nPorts = 1)
    annotation(Placement(transformation(extent = {{-50, -10}, {-30, 10}})));
  Modelica.Fluid.Sources.Boundary_pT taps(redeclare package Medium = Water, p = 2e5, nPorts = 1)
    annotation(Placement(transformation(extent = {{100, -5}, {80, 15}})));
  Modelica.Thermal.HeatTransfer.Sources.FixedTemperature room(T = 291.15)
    annotation(Placement(transformation(extent = {{-10, 50}, {10, 70}})));
equation
  connect(tank.charge_out, pump.port_a) annotation(Line(points = {{40, 15}, {50, 15}, {50, 25}, {-120, 25}, {-120, 40}, {-110, 40}}, color = {0, 127, 255}));
  connect(vessel.ports[1], pump.port_a) annotation(Line(points = {{-130, 40}, {-110, 40}}, color = {0, 127, 255}));
  connect(pump.port_b, pipe.port_a) annotation(Line(points = {{-90, 40}, {-80, 40}}, color = {0, 127, 255}));
  connect(pipe.port_b, heater.ports[1]) annotation(Line(points = {{-60, 40}, {-42, 40}}, color = {0, 127, 255}));
  connect(heater.ports[2], tank.charge_in) annotation(Line(points = {{-38, 40}, {-15, 40}, {-15, 15}, {0, 15}}, color = {0, 127, 255}));
  connect(setpoint.port, burner.port_a) annotation(Line(points = {{-90, 80}, {-80, 80}}, color = {191, 0, 0}));
  connect(burner.port_b, heater.heatPort) annotation(Line(points = {{-60, 80}, {-55, 80}, {-55, 50}, {-50, 50}}, color = {191, 0, 0}));
  connect(tank.temp[7], isWarm.u) annotation(Line(points = {{34, -22}, {34, -60}, {2, -60}}, color = {0, 0, 127}));
  connect(isWarm.y, command.u) annotation(Line(points = {{-21, -60}, {-38, -60}}, color = {255, 0, 255}));
  connect(command.y, pump.m_flow_set) annotation(Line(points = {{-61, -60}, {-125, -60}, {-125, 55}, {-105, 55}, {-105, 48}}, color = {0, 0, 127}));
  connect(draws.y, mains.m_flow_in) annotation(Line(points = {{-69, 0}, {-60, 0}, {-60, 8}, {-50, 8}}, color = {0, 0, 127}));
  connect(mains.ports[1], tank.discharge_in) annotation(Line(points = {{-30, 0}, {-15, 0}, {-15, 5}, {0, 5}}, color = {0, 127, 255}));
  connect(tank.discharge_out, taps.ports[1]) annotation(Line(points = {{40, 5}, {80, 5}}, color = {0, 127, 255}));
  connect(room.port, tank.heatPort) annotation(Line(points = {{10, 60}, {20, 60}, {20, 20}}, color = {191, 0, 0}));
  annotation(experiment(StopTime = 604800, Interval = 600),
    Diagram(coordinateSystem(extent = {{-160, -100}, {120, 100}})),
    Documentation(info = "<html><p>A week of a tank of 1 m3. The pump runs from when the seventh tenth
has fallen to 45 degC until it has 55 degC. Plot tank.temp.</p></html>"));
end HeatedTank;
