# Massless planar double pentagon, with four-dimensional legs.
name: double_pentagon
topology: P**(3,3)
