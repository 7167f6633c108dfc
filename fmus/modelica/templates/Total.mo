within ThermoFMU.Internal;
model Total "The integral of a value from one step of a store to the next"
  parameter Real period(final unit = "s") "The usual time between two steps";
  parameter Real size "The usual size of the value";
  parameter Integer n = 1;
  input Real value;
  input Boolean due[n] "A step is taken when any of these becomes true";
  discrete Real total(start = 0, fixed = true) "Up to the last step";
protected
  Real running(start = 0, fixed = true) "In units of size times period";
equation
  der(running) = value / (size * period);
  when due then
    total = pre(running) * size * period;
    reinit(running, 0);
  end when;
  annotation(Documentation(info = "<html><p>So nothing is lost that happens between two samples.</p></html>"));
end Total;
