# Massless one-loop pentagon.
name: pentagon
topology: I(5)
