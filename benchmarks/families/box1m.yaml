# Planar double box with leg 1 massive, with the squared numerators that other programs expect.
name: box1m
loop_momenta: [l1, l2]
external_momenta: [k1, k2, k3, k4]
momentum_conservation: k3 = -k1 - k2 - k4
kinematics:
  k1^2: m2  # FIRE substitutes by text, so no name may hold another
  k2^2: 0
  k3^2: 0
  k4^2: 0
  (k1+k2)^2: s
  (k1+k4)^2: t
propagators:
  - l1^2
  - (l1-k1)^2
  - (l1-k1-k2)^2
  - l2^2
  - (l2-k4)^2
  - (l2-k3-k4)^2
  - (l1+l2)^2
numerators:
  - (l1+k4)^2
  - (l2+k1)^2
