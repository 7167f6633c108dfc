within ThermoFMU;
model Plant "The stores of a scenario, with their sizes and their schedule"
  final parameter Real step(final unit = "s") = <<plant.step|literal>> "Length of a row of the schedule";
  Integer row "Of the schedule; beyond its ends, the first or the last";
<% for store in plant.instances %>
  ThermoFMU.Blocks.<<store.model>> <<store.name>>(
<% for name, value in store.modifiers.items() %>
    <<name|identifier>> = <<value>><<"," if not loop.last else ") " ~ store.title|string>>
<% endfor %>
    <<loop.index0|place(loop.length, 0)>>;
<% endfor %>
protected
  function schedule "The table is C, since a year of it takes minutes to compile as Modelica"
    input Integer row;
    input Integer column;
    output Real value;
  external "C" value = ThermoFMU_schedule(row, column)
    annotation(Include = "#include \"ThermoFMU_schedule.c\"",
      IncludeDirectory = "modelica://ThermoFMU/Resources/Include");
  end schedule;
equation
  when {initial(), sample(0, step)} then
    row = min(max(integer(time / step + 1e-6) + 1, 1), <<plant.rows|length>>);
  end when;
  annotation(
    experiment(StartTime = 0, StopTime = <<(plant.step * plant.rows|length)|literal>>, Interval = <<plant.step|literal>>, Tolerance = 1e-8),
    Documentation(info = "<html><p>Each store gets the inputs that it was sent in the run, and so
repeats the outputs in its file NAME_ref.csv. The table is in Resources/Include/ThermoFMU_schedule.c.</p></html>"));
end Plant;
