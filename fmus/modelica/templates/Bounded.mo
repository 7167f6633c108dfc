within ThermoFMU.Internal;
model Bounded "Ends the simulation if a value leaves its range, however briefly"
  parameter Real low;
  parameter Real high;
  parameter String before "The message, up to the value";
  parameter String after;
  input Real value;
protected
  discrete Real refused(start = low, fixed = true);
equation
  when value < low or value > high then
    refused = value;
  end when;
  assert(noEvent(value >= low and value <= high), before + String(value) + after);
  assert(refused >= low and refused <= high, before + String(refused) + after);
  annotation(Documentation(info = "<html><p>A tool may look at an assertion only when it writes a
result, so a value that was out of range in between is kept until then.</p></html>"));
end Bounded;
