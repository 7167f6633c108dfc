/* What was sent to each store, in SI, with a row for each step. The columns are:
<% for column in plant.columns %>
   <<loop.index>> <<column>>
<% endfor %>
*/
#ifndef ThermoFMU_schedule_INCLUDED
#define ThermoFMU_schedule_INCLUDED

static const double ThermoFMU_schedule_rows[<<plant.rows|length>>][<<plant.columns|length>>] = {
<% for row in plant.rows %>
    <<row|literal>>,
<% endfor %>
};

double ThermoFMU_schedule(int row, int column) { return ThermoFMU_schedule_rows[row - 1][column - 1]; }

#endif
