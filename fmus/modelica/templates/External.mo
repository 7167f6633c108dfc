<% macro code() %>
annotation(Include = "#include \"<<store.prefix>>.c\"",
      IncludeDirectory = "modelica://ThermoFMU/Resources/Include");
<%- endmacro %>
within ThermoFMU.Internal;
package <<store.name>> "The parameters and the C code of <<store.name>>"
  partial model Parameters
    parameter Real sample_period(final unit = "s", min = 1e-6) = 60 "Time between two steps";
<% for v in store.of("parameter") %>
    parameter <<v|type>> <<v|declared>> = <<v|start>> <<v.description|string>>;
<% endfor %>
<% for v in store.of("calculatedParameter") %>
    final parameter Real <<v|declared(fixed="false")>> <<v.description|string>>;
<% endfor %>
  protected
    Store theStore = Store(getInstanceName(), <<store.settings()>>);
    parameter Real startTime(final unit = "s", fixed = false);
    parameter Real atStart[<<store.result_count>>](each fixed = false);
  initial equation
    assert(sample_period >= 1e-6, getInstanceName() + ": sample_period = " + String(sample_period) + " s is not allowed: it must be at least 1e-06 s");
    startTime = time;
    atStart = read(theStore);
<% for v in store.of("calculatedParameter") %>
    <<v.name|identifier>> = atStart[<<store.at(v.name)>>];
<% endfor %>
  end Parameters;

  class Store
    extends ExternalObject;

    function constructor
      input String name;
      input Real parameters[:];
      output Store store;
    external "C" store = <<store.prefix>>_external_create(name, parameters)
      <<code()>>
    end constructor;

    function destructor
      input Store store;
    external "C" <<store.prefix>>_external_free(store)
      <<code()>>
    end destructor;
  end Store;

  function read "The outputs and the calculated parameters"
    input Store store;
    output Real results[<<store.result_count>>];
  external "C" <<store.prefix>>_external_read(store, results)
    <<code()>>
  end read;

  impure function advance "Step the store from one time to the other"
    input Store store;
    input Real since;
    input Real until;
    input Real parameters[:];
    input Real inputs[:];
    output Real results[<<store.result_count>>];
  external "C" <<store.prefix>>_external_advance(store, since, until, parameters, inputs, results)
    <<code()>>
  end advance;

  function foresee "What a step would give"
    input Store store;
    input Real seconds;
    input Real parameters[:];
    input Real inputs[:];
    input Real after "Any result of the step that must be taken first";
    output Real results[<<store.result_count>>];
  external "C" <<store.prefix>>_external_foresee(store, seconds, parameters, inputs, results)
    <<code()>>
  end foresee;
  annotation(Documentation(info = "<html><p>The arrays have the variables in the order of their declaration.</p></html>"));
end <<store.name>>;
