"""The pictures. Each `draw_` function draws on the matplotlib axis that it is given."""
