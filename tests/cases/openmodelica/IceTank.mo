model IceTank "Its level counts ice, and it warns when nearly all is frozen"
  parameter Real latent(unit = "J") = 1.6675e9 "Heat that melts all the ice";
  parameter Real gain(unit = "W") = 400 "From the room";
  input Real Q(unit = "W", start = 0) "Heat into the tank, which melts ice";
  output Real SOC(unit = "1", start = 0.5, fixed = true) "1 is all ice";
  output Real clock(unit = "s") = time;
equation
  der(SOC) = -(Q + gain) / latent;
  assert(SOC < 0.6, "The ice is thick: " + String(SOC), AssertionLevel.warning);
end IceTank;
