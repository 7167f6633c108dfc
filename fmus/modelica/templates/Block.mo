<% set inputs, outputs = store.of("input"), store.of("output") %>
within ThermoFMU.Blocks;
model <<store.name>> <<store.summary|string>>
  extends ThermoFMU.Internal.<<store.name>>.Parameters;
<% for v in inputs %>
  Modelica.Blocks.Interfaces.RealInput <<v|declared(start=v|start)>> <<v.description|string>>
    <<loop.index0|place(loop.length, -110)>>;
<% endfor %>
<% for v in outputs %>
  Modelica.Blocks.Interfaces.RealOutput <<v|declared>> <<v.description|string>>
    <<loop.index0|place(loop.length, 110)>>;
<% endfor %>
protected
  Boolean isDue = sample(startTime + sample_period, sample_period);
  discrete Real lastStep(final unit = "s");
  discrete Real results[<<store.result_count>>];
<% for v in inputs %>
<% set name = v.name|identifier %>
<% if not v.request %>
  ThermoFMU.Internal.Bounded <<v.name>>Range(value = <<name>>, <<v|bounds>>);
<% endif %>
  ThermoFMU.Internal.Total <<v.name>>Sum(period = sample_period, due = {isDue},
<% if v.request %>
    size = <<v.unit.nominal / 100>>, value = noEvent(max(<<name>>, 0)));
<% elif v.carried_by %>
    size = 0.1, value = <<v.carried_by>>Sum.value * (<<name>> - <<v|start>>));
<% else %>
    size = <<v.unit.nominal / 100>>, value = <<name>> - <<v|start>>);
<% endif %>
<% endfor %>
initial equation
  lastStep = time;
  results = atStart;
equation
<% for v in inputs %>
<% if v.request %>
  assert(noEvent(<<v.name|identifier>> >= -<<1e-6 * v.unit.nominal>>), getInstanceName() + ": <<v.name>> is negative and counts as 0", AssertionLevel.warning);
<% endif %>
<% endfor %>
  when isDue then
    lastStep = time;
    results = ThermoFMU.Internal.<<store.name>>.advance(theStore, pre(lastStep), time,
      <<store.settings()>>, {
<% for v in inputs %>
<% set weight = "max(" ~ v.carried_by ~ "Sum.total, 1e-200)" if v.carried_by else "sample_period" %>
<% if v.request %>
      max(<<v.name>>Sum.total / sample_period, 0)<<"," if not loop.last else "});">>
<% else %>
      min(max(<<v|start>> + <<v.name>>Sum.total / <<weight>>, <<v.low>>), <<v.high>>)<<"," if not loop.last else "});">>
<% endif %>
<% endfor %>
  end when;
<% for v in outputs %>
  <<v.name|identifier>> = results[<<store.at(v.name)>>];
<% endfor %>
  annotation(defaultComponentName = "store",
    <% include "icon.mo" %>,
    Documentation(info = "<html>
<pre><<store.equations|in_html>></pre>
<p>At the end of each sample_period it steps on the means of its inputs over that period. An inlet's
temperature is weighted by its flow. The outputs stand still in between, and none depends on an input
at once, so feedback makes no algebraic loop. Every input needs a connection or an equation.</p>
</html>"));
end <<store.name>>;
