# The files in this folder were written by the first release. Never write them again.
name: sunrise
loop_momenta: [k, l]
external_momenta: [p]
kinematics: {p^2: s}
propagators: [k^2 - m_sq, l^2 - m_sq, (k+l-p)^2 - m_sq]
numerators: [k.p, l.p]
