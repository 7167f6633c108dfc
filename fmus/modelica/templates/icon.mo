Icon(graphics = {
      Rectangle(extent = {{-60, 90}, {60, -90}}, radius = 25, fillColor = {42, 111, 187}, fillPattern = FillPattern.Solid),
      Rectangle(extent = {{-60, 90}, {60, 20}}, radius = 25, pattern = LinePattern.None, fillColor = <<"{220, 240, 255}" if store is defined and "mass_ice" in store.model.variables else "{214, 69, 52}">>, fillPattern = FillPattern.Solid)<% if store is defined %>,
      Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {160, 160, 164}),
      Text(extent = {{-150, 145}, {150, 110}}, textString = "%name", textColor = {0, 0, 255})<% endif %>})