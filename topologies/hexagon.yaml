# Massless one-loop hexagon, with four-dimensional legs.
name: hexagon
topology: I(6)
