package Modelica "Stands in for the standard library's connectors, with one medium and two ends of a pipe"
  package Blocks
    package Interfaces
      connector RealInput = input Real;
      connector RealOutput = output Real;
    end Interfaces;
  end Blocks;

  package Media
    package Interfaces
      package PartialMedium "A liquid of constant properties"
        constant Real cp = 4181;
        constant Real p_default = 1e5, T_default = 293.15, X_default[1] = {1};
        constant Integer nXi = 0, nC = 0;
        record State
          Real T;
        end State;
        function setState_pTX
          input Real p, T, X[:];
          output State state = State(T);
        algorithm
        end setState_pTX;
        function setState_phX
          input Real p, h, X[:];
          output State state = State(273.15 + h / cp);
        algorithm
        end setState_phX;
        function temperature
          input State state;
          output Real T = state.T;
        algorithm
        end temperature;
        function specificEnthalpy
          input State state;
          output Real h = cp * (state.T - 273.15);
        algorithm
        end specificEnthalpy;
        function specificHeatCapacityCp
          input State state;
          output Real c = cp;
        algorithm
        end specificHeatCapacityCp;
        function density
          input State state;
          output Real d = 1000;
        algorithm
        end density;
      end PartialMedium;
    end Interfaces;
  end Media;

  package Fluid
    package Interfaces
      connector FluidPort_a
        replaceable package Medium = Modelica.Media.Interfaces.PartialMedium;
        flow Real m_flow;
        Real p;
        stream Real h_outflow, Xi_outflow[Medium.nXi], C_outflow[Medium.nC];
      end FluidPort_a;
      connector FluidPort_b
        extends FluidPort_a;
      end FluidPort_b;
    end Interfaces;

    model Pipes "Sends a flow through what is connected between its ports, and counts the heat"
      input Real m_flow, T_forward, T_backward = T_forward;
      parameter Real cp = 4181;
      Interfaces.FluidPort_a supply, back;
      Real heat(start = 0, fixed = true, nominal = 1e6);
      Real T_back = 273.15 + inStream(back.h_outflow) / cp;
      Real T_supply = 273.15 + inStream(supply.h_outflow) / cp;
    equation
      supply.m_flow = -m_flow;
      back.p = 1e5;
      supply.h_outflow = cp * (T_forward - 273.15);
      back.h_outflow = cp * (T_backward - 273.15);
      der(heat) = -supply.m_flow * actualStream(supply.h_outflow) - back.m_flow * actualStream(back.h_outflow);
    end Pipes;
  end Fluid;

  package Thermal
    package HeatTransfer
      package Interfaces
        connector HeatPort_a
          Real T;
          flow Real Q_flow;
        end HeatPort_a;
      end Interfaces;

      model Room
        Interfaces.HeatPort_a port;
        Real heat(start = 0, fixed = true, nominal = 1e6);
      equation
        port.T = 288.15;
        der(heat) = -port.Q_flow;
      end Room;
    end HeatTransfer;
  end Thermal;
end Modelica;
