<% set about = {
  "": ["Heat and ice stores, the very same as in thermofmu's optimizer and FMUs",
    "Blocks has each store with signals, and Fluid those that take pipes. Both call the C code of the
FMUs, which your tool compiles. Start with Examples."],
  "Examples": ["Stores in small plants", "They need nothing but the standard library."],
  "Blocks": ["Stores with signals", "Each has the variables of its FMU, and steps once in each sample_period."],
  "Fluid": ["Stores with fluid ports", "They connect to Modelica.Fluid and to libraries that use its ports."],
  "Internal": ["What the stores are built from", "Nothing here is meant for use in other models."],
}[package] %>
within <<"ThermoFMU" if package>>;
package <<package or "ThermoFMU">> "<<about[0]>>"
  annotation(
<% if not package %>
    uses(Modelica(version = "4.0.0")),
<% endif %>
    <% include "icon.mo" %>,
    Documentation(info = "<html><p><<about[1]>></p></html>"));
end <<package or "ThermoFMU">>;
