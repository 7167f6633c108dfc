within ThermoFMU.Internal;
model Circuit "Keeps the books of a fluid that passes through a sampled store"
  replaceable package Medium = Modelica.Media.Interfaces.PartialMedium;
  parameter Real period(final unit = "s");
  parameter Real heat_capacity(final unit = "J/(kg.K)") "As the store has it";
  parameter Real m_flow_small(final unit = "kg/s");
  parameter Real temp_rest(final unit = "K") "Any inlet that the store allows";
  parameter Integer n;

  input Boolean due[n] "The store steps when any of these becomes true";
  input Real seconds(final unit = "s") "The length of its last step";
  input Real m_flow(final unit = "kg/s") "From the inlet to the outlet";
  input Real p(final unit = "Pa");
  input Real Xi[Medium.nXi];
  input Real h_arriving[2](each final unit = "J/kg") "At the inlet and at the outlet";
  input Real temp_left(final unit = "K") "What left in the last step, says the store";
  input Real temp_ahead(final unit = "K") "What will leave in the next, if the inputs hold";
  input Real temp_behind(final unit = "K") "What would leave at the other port";

  Integer direction(start = 0, fixed = true) "1 forward, -1 backward, 0 at rest";
  discrete Real flow_mean(final unit = "kg/s", start = 0, fixed = true) "Over the last step";
  discrete Real temp_mean(final unit = "K", start = temp_rest, fixed = true) "Of what entered";
  discrete Real flow_now(final unit = "kg/s", start = 0, fixed = true);
  discrete Real temp_now(final unit = "K", start = temp_rest, fixed = true);
  discrete Real owed(final unit = "J", start = 0, fixed = true) "What the pipes gave beyond what the store took";
  discrete Real h_leaving[2](each final unit = "J/kg") "At the inlet and at the outlet";
protected
  constant Real periodsToRepay = 4;
  parameter Real h_usual = enthalpy(Medium.p_default, Medium.T_default, Medium.X_default[1:Medium.nXi]);
  Integer seen(start = 0, fixed = true) "The direction, one event iteration earlier";
  // Variables of its own, for pre(), which keeps the steps out of algebraic loops.
  Real passing = m_flow;
  Real pressure = p;
  Real fractions[Medium.nXi] = Xi;
  Real h_both[2] = h_arriving;
  Real h_entering = if direction < 0 then h_arriving[2] else h_arriving[1];
  discrete Real flow_most(start = 0, fixed = true);
  discrete Real correction(final unit = "K", start = 0, fixed = true);
  Total mass(period = period, n = n, due = due, size = 0.01,
    value = noEvent(max(if direction < 0 then -m_flow else m_flow, 0)));
  Total carried(period = period, n = n, due = due, size = 1e3, value = mass.value * (h_entering - h_usual));
  Total heat(period = period, n = n, due = due, size = 1e3,
    value = noEvent(max(m_flow, 0) * (h_arriving[1] - h_leaving[2]) + max(-m_flow, 0) * (h_arriving[2] - h_leaving[1])));

  function enthalpy
    input Real p;
    input Real T;
    input Real Xi[:];
    output Real h;
  algorithm
    h := Medium.specificEnthalpy(Medium.setState_pTX(p, T, Xi));
  end enthalpy;

  function temperature
    input Real p;
    input Real h;
    input Real Xi[:];
    output Real T;
  algorithm
    T := Medium.temperature(Medium.setState_phX(p, h, Xi));
  end temperature;
initial equation
  h_leaving = {enthalpy(Medium.p_default, temp_behind, Medium.X_default[1:Medium.nXi]),
    enthalpy(Medium.p_default, temp_ahead, Medium.X_default[1:Medium.nXi])};
equation
  seen = if m_flow > (if pre(seen) == 1 then 0.5 else 1) * m_flow_small then 1
    elseif m_flow < -(if pre(seen) == -1 then 0.5 else 1) * m_flow_small then -1 else 0;
  direction = pre(seen);
  when due then
    flow_mean = if mass.total > 1e-3 * m_flow_small * period and seconds > 0 then mass.total / seconds else 0;
    temp_mean = if flow_mean > 0 then temperature(pre(pressure), h_usual + carried.total / mass.total, pre(fractions)) else temp_rest;
    owed = pre(owed) + heat.total - flow_mean * seconds * heat_capacity * (temp_mean - temp_left);
    flow_now = max(direction * pre(passing), 0);
    flow_most = max(pre(flow_most), flow_now);
    temp_now = if flow_now > 0 then temperature(pre(pressure), if direction < 0 then pre(h_both[2]) else pre(h_both[1]), pre(fractions)) else temp_rest;
    // What is owed moves the outlet by at most 1 K, or further if that is toward the inlet.
    correction = if flow_now > 0 then
      min(max(owed / (periodsToRepay * period * heat_capacity * max(flow_now, 0.2 * flow_most)),
        min(temp_now - temp_ahead, -1)), max(temp_now - temp_ahead, 1)) else 0;
    h_leaving[1] = if direction < 0 then enthalpy(pre(pressure), temp_ahead, pre(fractions)) + heat_capacity * correction
      else enthalpy(pre(pressure), temp_behind, pre(fractions));
    h_leaving[2] = if direction < 0 then enthalpy(pre(pressure), temp_behind, pre(fractions))
      else enthalpy(pre(pressure), temp_ahead, pre(fractions)) + heat_capacity * correction;
  end when;
  annotation(Documentation(info = "<html><p>The outlet is held between two steps, at what the store
foresees. If the inputs change meanwhile, the pipes and the store count a different heat. That
difference is owed, and given back through the outlet in the next few periods.</p></html>"));
end Circuit;
