# Double box with two off-shell legs and a massive line.
name: offshellbox
loop_momenta: [l1, l2]
external_momenta: [p1, p2, p3, p4]
momentum_conservation: p4 = -p1-p2-p3
kinematics:
  p1^2: 0
  p2^2: 0
  p3^2: q3
  p4^2: q4
  (p1+p2)^2: s
  (p2+p3)^2: t
propagators:
  - l1^2
  - (l1+p1)^2
  - (l1-p2)^2
  - (l2+p1)^2
  - (l2-p2)^2
  - (l1-l2)^2
  - (l2-p2-p3)^2-m2
numerators:
  - l2^2
  - (l1-p2-p3)^2
roots:
  r: (s-q3-q4)^2-4*q3*q4
