(* ibpred: {"eps": true, "definitions": {"BASISLC[1]": {"sunrise[1,1,1,0,0]": "d-3", "sunrise[1,2,2,0,0]": "s\u002am_sq"}}, "numerators": {"k.l": "sunrise"}, "renamed": {"m_sq": "msq"}} *)
(* Renamed: m_sq -> msq *)
(* d = 4 - 2*eps. *)
(* BASISLC[1] = sunrise[1,1,1,0,0]*(d-3) + sunrise[1,2,2,0,0]*(s*msq) *)
{
sunrise[1,1,1,0,0] ->
  sunrise[1,1,0,0,0]*((-eps^2*s^2+3*eps^2*s*msq+2*eps*s^2-6*eps*s*msq-s^2+3*s*msq)/(msq*(2*eps-1)*(6*eps*s*msq-s^2+6*s*msq-9*msq^2))) +
  BASISLC[1]*((s^2-10*s*msq+9*msq^2)/((2*eps-1)*(6*eps*s*msq-s^2+6*s*msq-9*msq^2))) +
  sunrise[2,1,1,0,0]*((-2*s^2*msq-6*s*msq^2)/(6*eps*s*msq-s^2+6*s*msq-9*msq^2)),
"k.l" ->
  sunrise[1,1,0,0,0]*((-eps^2*s^3+6*eps^2*s^2*msq-45*eps^2*s*msq^2+2*eps*s^3-6*eps*s^2*msq+54*eps*msq^3-s^3+3*s^2*msq+9*s*msq^2-27*msq^3)/(6*msq*(2*eps-1)*(6*eps*s*msq-s^2+6*s*msq-9*msq^2))) +
  BASISLC[1]*((s^3-13*s^2*msq+39*s*msq^2-27*msq^3)/(6*(2*eps-1)*(6*eps*s*msq-s^2+6*s*msq-9*msq^2))) +
  sunrise[2,1,1,0,0]*((-s^3*msq+9*s*msq^3)/(3*(6*eps*s*msq-s^2+6*s*msq-9*msq^2)))
}
