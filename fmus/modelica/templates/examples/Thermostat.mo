within ThermoFMU.Examples;
model Thermostat "A boiler keeps a tank between a fifth and four fifths full"
  ThermoFMU.Blocks.HotWaterStorage tank(height = 3, diameter = 1.5)
    annotation(Placement(transformation(extent = {{20, -20}, {60, 20}})));
  Modelica.Blocks.Logical.Hysteresis isFull(uLow = 0.2, uHigh = 0.8)
    annotation(Placement(transformation(extent = {{-80, 40}, {-60, 60}})));
  Modelica.Blocks.Math.BooleanToReal boiler(realTrue = 0, realFalse = 60e3)
    annotation(Placement(transformation(extent = {{-40, 40}, {-20, 60}})));
  Modelica.Blocks.Sources.Sine load(offset = 25e3, amplitude = 15e3, f = 1 / 86400)
    annotation(Placement(transformation(extent = {{-40, -10}, {-20, 10}})));
  Modelica.Blocks.Sources.Constant room(k = 288.15)
    annotation(Placement(transformation(extent = {{-40, -60}, {-20, -40}})));
equation
  connect(tank.soc, isFull.u) annotation(Line(points = {{62, 0}, {80, 0}, {80, 80}, {-90, 80}, {-90, 50}, {-82, 50}}, color = {0, 0, 127}));
  connect(isFull.y, boiler.u) annotation(Line(points = {{-59, 50}, {-42, 50}}, color = {255, 0, 255}));
  connect(boiler.y, tank.q_in_set) annotation(Line(points = {{-19, 50}, {0, 50}, {0, 13}, {18, 13}}, color = {0, 0, 127}));
  connect(load.y, tank.q_out_set) annotation(Line(points = {{-19, 0}, {18, 0}}, color = {0, 0, 127}));
  connect(room.y, tank.temp_env) annotation(Line(points = {{-19, -50}, {0, -50}, {0, -13}, {18, -13}}, color = {0, 0, 127}));
  annotation(experiment(StopTime = 604800, Interval = 600),
    Documentation(info = "<html><p>A week with signals alone. Plot tank.soc.</p></html>"));
end Thermostat;
