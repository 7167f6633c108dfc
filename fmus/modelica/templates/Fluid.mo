<% set code = "ThermoFMU.Internal." ~ store.name %>
<% set has_env = "temp_env" in store.model.variables %>
<% set n = 1 + 3 * store.circuits|length %>
<% set piped = store.circuits|map(attribute="outlet")|list %>
within ThermoFMU.Fluid;
model <<store.name>> <<store.summary|string>>
<% for parameter, medium in store.media.items() %>
  replaceable package <<medium>> = <<"Modelica.Media.Interfaces.PartialMedium" if loop.first else "Medium">>
    constrainedby Modelica.Media.Interfaces.PartialMedium "The fluid of <<store.circuits|selectattr("heat_capacity", "eq", parameter)|map(attribute="name")|join(" and ")>>"
    annotation(choicesAllMatching = true);
<% endfor %>
  extends <<code>>.Parameters(
<% if store.holds_its_medium %>
    density = Medium.density(Medium.setState_pTX(Medium.p_default, temp_nominal, Medium.X_default)),
<% endif %>
<% for parameter, medium in store.media.items() %>
    final <<parameter>> = <<medium>>.specificHeatCapacityCp(<<medium>>.setState_pTX(<<medium>>.p_default, temp_nominal, <<medium>>.X_default))<<"," if not loop.last else ");">>
<% endfor %>
  parameter Real temp_nominal(final unit = "K", displayUnit = "degC") = <<"(temp_h + temp_c) / 2" if store.has("temp_h", "temp_c") else [274.15, store.model.variables[store.circuits[0].inlet].start]|max>>
    "At which the fluids' properties are taken";
  parameter Real m_flow_small(final unit = "kg/s", min = 1e-12) = 1e-4 "A circuit with less flow is at rest";
<% for v in store.signals %>
<% if v.name == "temp_env" %>
  parameter Real <<v|declared>> = <<v|start>> "Temperature of the surroundings, unless heatPort is connected";
  Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a heatPort "The surroundings"
    annotation(Placement(transformation(extent = {{-10, 90}, {10, 110}})));
<% else %>
  parameter Boolean use_<<v.name>> = false "Whether <<v.name>> is an input" annotation(Evaluate = true);
  Modelica.Blocks.Interfaces.RealInput <<v|declared>> if use_<<v.name>> <<v.description|string>>
    annotation(Placement(transformation(origin = {<<30 * loop.index - 90>>, -110}, rotation = 90, extent = {{-10, -10}, {10, 10}})));
<% endif %>
<% endfor %>
<% for c in store.circuits %>
<% set medium, count = store.media[c.heat_capacity], loop.length %>
  Modelica.Fluid.Interfaces.FluidPort_a <<c.name>>_in(redeclare package Medium = <<medium>>) "Inlet of the <<c.name>>"
    <<loop.index0|place(count, -100)>>;
  Modelica.Fluid.Interfaces.FluidPort_b <<c.name>>_out(redeclare package Medium = <<medium>>) "Outlet of the <<c.name>>"
    <<loop.index0|place(count, 100)>>;
<% endfor %>
<% set shown = namespace(count=0) %>
<% for v in store.of("output") %>
<% if v.name in ("soc", "temp") %>
<% set shown.count = shown.count + 1 %>
  Modelica.Blocks.Interfaces.RealOutput <<v|declared>> <<v.description|string>>
    annotation(Placement(transformation(origin = {<<30 * shown.count + 10>>, -110}, rotation = 270, extent = {{-10, -10}, {10, 10}})));
<% else %>
  output Real <<v|declared>> <<v.description|string>>;
<% endif %>
<% endfor %>
  output Real energy_gap(final unit = "J", displayUnit = "kWh")
    "Heat that the ports have given and the store has not yet taken, at its last step";
protected
  Boolean due[<<n>>] = {sample(startTime + sample_period, sample_period)<% for c in store.circuits %>,
    <<c.name>>.direction == 1, <<c.name>>.direction == 0, <<c.name>>.direction == -1<% endfor %>};
  discrete Real lastStep(final unit = "s");
  discrete Real seconds(final unit = "s", start = 0, fixed = true);
  discrete Real results[<<store.result_count>>];
  discrete Real ahead[<<store.result_count>>] "After one more period of the present inputs";
  discrete Real behind[<<store.result_count>>] "At rest, with each circuit's ports swapped";
  discrete Real lossFlow(final unit = "W") "Given to the surroundings until the next step";
  discrete Real lossGiven(final unit = "J", start = 0, fixed = true);
<% for c in store.circuits %>
  ThermoFMU.Internal.Circuit <<c.name>>(redeclare package Medium = <<store.media[c.heat_capacity]>>,
    period = sample_period, heat_capacity = <<c.heat_capacity>>, m_flow_small = m_flow_small,
    temp_rest = <<store.model.variables[c.inlet]|start>>, n = <<n>>, due = due, seconds = seconds,
    m_flow = <<c.name>>_in.m_flow, p = <<c.name>>_in.p, Xi = inStream(<<c.name>>_in.Xi_outflow),
    h_arriving = {inStream(<<c.name>>_in.h_outflow), inStream(<<c.name>>_out.h_outflow)},
    temp_left = results[<<store.at(c.outlet)>>], temp_ahead = ahead[<<store.at(c.outlet)>>], temp_behind = behind[<<store.at(c.outlet)>>]);
<% endfor %>
<% for v in store.signals %>
  Modelica.Blocks.Interfaces.RealInput <<v.name>>Now;
  ThermoFMU.Internal.Total <<v.name>>Sum(period = sample_period, n = <<n>>, due = due,
    size = <<v.unit.nominal / 100>>, value = <<"noEvent(max(" ~ v.name ~ "Now, 0))" if v.request else v.name ~ "Now - " ~ v|start>>);
<% if not v.request %>
  ThermoFMU.Internal.Bounded <<v.name>>Range(value = <<v.name>>Now, <<v|bounds>>);
<% endif %>
  Real <<v.name>>Mean = <<v|start>> + <<v.name>>Sum.total / max(seconds, 1e-200);
<% endfor %>
initial equation
  lastStep = time;
  results = atStart;
  ahead = atStart;
  behind = <<code>>.foresee(theStore, 1e-9, <<store.settings("true")>>,
    <<store.of("input")|map("start")|array>>, atStart[1]);
  lossFlow = 0;
equation
<% for c in store.circuits %>
  if cardinality(<<c.name>>_in) + cardinality(<<c.name>>_out) == 0 then
    <<c.name>>_in.p = <<store.media[c.heat_capacity]>>.p_default;
  else
    <<c.name>>_in.m_flow + <<c.name>>_out.m_flow = 0;
  end if;
  <<c.name>>_in.p = <<c.name>>_out.p;
  {<<c.name>>_in.h_outflow, <<c.name>>_out.h_outflow} = <<c.name>>.h_leaving;
  <<c.name>>_in.Xi_outflow = inStream(<<c.name>>_out.Xi_outflow);
  <<c.name>>_out.Xi_outflow = inStream(<<c.name>>_in.Xi_outflow);
  <<c.name>>_in.C_outflow = inStream(<<c.name>>_out.C_outflow);
  <<c.name>>_out.C_outflow = inStream(<<c.name>>_in.C_outflow);
<% endfor %>
<% for v in store.signals %>
<% if v.name == "temp_env" %>
  temp_envNow = heatPort.T;
  if cardinality(heatPort) == 0 then
    heatPort.T = temp_env;
  else
    heatPort.Q_flow = -lossFlow;
  end if;
<% else %>
  connect(<<v.name|identifier>>, <<v.name>>Now);
  if not use_<<v.name>> then
    <<v.name>>Now = <<v|start>>;
  end if;
<% endif %>
<% endfor %>
  when due then
    lastStep = time;
    seconds = time - pre(lastStep);
    results = <<code>>.advance(theStore, pre(lastStep), time,
      <<store.settings("pre({}.direction) < 0")>>,
      <<store.piped_inputs("{}.flow_mean", "{}.temp_mean", "{}Mean")>>);
    ahead = <<code>>.foresee(theStore, sample_period,
      <<store.settings("{}.direction < 0")>>,
      <<store.piped_inputs("{}.flow_now", "{}.temp_now", "pre({}Now)")>>, results[1]);
    behind = <<code>>.foresee(theStore, 1e-9,
      <<store.settings("{}.direction >= 0")>>,
      <<store.of("input")|map("start")|array>>, results[1]);
    lossGiven = pre(lossGiven) + pre(lossFlow) * seconds;
    lossFlow = ahead[<<store.at("q_loss")>>] + (results[<<store.at("e_loss")>>] - lossGiven) / sample_period;
  end when;
<% for v in store.of("output") %>
  <<v.name|identifier>> = results[<<store.at(v.name)>>];
<% endfor %>
  energy_gap = e_loss - lossGiven<% for c in store.circuits %> + <<c.name>>.owed<% endfor %>;
  assert(abs(energy_gap) <= 0.01 * (<<"capacity" if store.has("capacity") else "3.6e6">> + abs(e_in) + abs(e_out)),
    getInstanceName() + ": its balance and that of the pipes differ by over 1 %; shorten sample_period, or set temp_nominal", AssertionLevel.warning);
  annotation(defaultComponentName = "store",
    <% include "icon.mo" %>,
    Documentation(info = "<html>
<pre><<store.equations|in_html>></pre>
<p>Each pair of ports is a circuit of its own: what enters at one leaves at the other, either way and
with no loss of pressure. So each circuit needs its own reference pressure. Leave a pair unconnected
if it is not used. The specific heats are those of the media at temp_nominal.</p>
<p>The store steps once in each sample_period, and whenever a flow starts, stops or turns. In between,
each outlet is held at what the store foresees. Heat that this leaves over, energy_gap, is given back
through the outlets, so the balances of the pipes and of the store agree.</p>
<p>Connect heatPort to a temperature or to a heat capacity. The store's own insulation is in its parameters.</p>
<p>The manual's page modelica.md has its checks, and a run beside the tank of the IBPSA library.</p>
</html>"));
end <<store.name>>;
