"""The three pairs (v1, v2) that Gluza, Kajda and Kosower print for the massless double box.

`k4l1` is k4.l1, `s` is s12 and `chi` is t/s.
"""

PAIRS = [
    (
        """
        -2*(k4l1 + l1l1)*k1 - l1l1*k2 + (2*k1l1 - l1l1)*k4 + (4*k1l1 + 2*k2l1 + 2*k4l1 - s)*l1
        """,
        """
        2*(l2l2 - k4l2)*k1 + l2l2*k2 + (2*k1l2 + l2l2)*k4 + (2*k3l2 - 2*k1l2 - s)*l2
        """,
    ),
    (
        """
        (-4*k2l1*k4l1 - 4*k3l2*l1l1 + 4*k4l1*l1l1 - 4*k4l2*l1l1 - 4*l1l1*l1l2 - 2*l1l1*l2l2
        - 2*chi*l1l1*s)*k1 + (4*k1l1*k4l1 - 2*k1l1*l1l1 - 2*k2l1*l1l1 - 4*k3l2*l1l1 - 4*k4l2*l1l1
        - 4*l1l1*l1l2 - 2*l1l1*l2l2 + 2*l1l1*s - 2*chi*l1l1*s)*k2 + (-4*k1l1*l1l1 - 4*k2l1*l1l1 + 2*l1l1^2
        + 2*l1l1*s)*k4 + (4*k1l1*k2l1 + 4*k2l1^2 + 8*k1l1*k3l2 + 8*k2l1*k3l2 + 8*k2l1*k4l1 + 8*k1l1*k4l2
        + 8*k2l1*k4l2 - 4*k4l1*l1l1 + 8*k1l1*l1l2 + 8*k2l1*l1l2 + 4*k1l1*l2l2 + 4*k2l1*l2l2 - 4*k1l1*s
        - 6*k2l1*s - 4*k3l2*s - 2*k4l1*s - 4*k4l2*s + l1l1*s + 2*chi*l1l1*s - 4*l1l2*s - 2*l2l2*s
        + 2*s^2)*l1
        """,
        """
        (4*k1l2*k4l1 + 4*k3l2*k4l1 + 4*k4l1*k4l2 - 4*k4l2*l1l2 + 4*k3l2*l2l2 - 4*k4l1*l2l2 + 6*l1l2*l2l2
        + 4*l2l2^2 - 2*l1l2*s - 2*chi*l1l2*s - 2*l2l2*s)*k1 + (4*k1l2*k4l1 - 4*k4l2*l1l2 + 2*k1l1*l2l2
        + 2*k2l1*l2l2 + 4*k3l2*l2l2 + 6*l1l2*l2l2 + 4*l2l2^2 - 2*chi*l1l2*s - 2*l2l2*s)*k2 + (4*k1l1*l2l2
        + 4*k2l1*l2l2 + 4*l1l2*l2l2 + 2*l2l2^2 - 2*l2l2*s)*k4 + (-4*k3l2*k4l2 - 4*k4l2^2 + 2*k3l2*l2l2
        + 2*k4l2*l2l2 + 2*k1l2*s - 2*chi*k3l2*s - 2*chi*k4l2*s + l2l2*s + 2*chi*l2l2*s)*l1 + (4*k1l1*k1l2
        + 4*k1l2*k2l1 + 4*k1l1*k3l2 + 4*k2l1*k3l2 + 8*k3l2^2 + 8*k1l2*k4l1 + 8*k3l2*k4l2 + 8*k3l2*l1l2
        - 2*k1l1*l2l2 - 2*k2l1*l2l2 + 8*k3l2*l2l2 + 4*k4l2*l2l2 - 2*k1l1*s - 2*chi*k1l1*s - 2*k2l1*s
        - 2*chi*k2l1*s - 8*k3l2*s + 2*k4l1*s - 4*k4l2*s - 6*l1l2*s - 4*chi*l1l2*s - 2*l2l2*s + 2*s^2)*l2
        """,
    ),
    (
        """
        (-4*k1l2*l1l1 - 2*k1l2*l1l1/chi - 2*l1l1^2 - l1l1^2/chi - 4*l1l1*l1l2 - 2*l1l1*l1l2/chi
        - 2*k2l1*l2l2 - l1l1*l2l2/chi + chi*l1l1*s - 2*l1l2*s - 2*chi*l1l2*s)*k1 + (4*k1l2*k4l1
        - 2*k1l2*l1l1 - 2*k1l2*l1l1/chi + 2*k3l2*l1l1 + 2*k4l2*l1l1 - 2*l1l1^2 - l1l1^2/chi - 4*l1l1*l1l2
        - 2*l1l1*l1l2/chi + 2*k1l1*l2l2 - 2*l1l1*l2l2 - l1l1*l2l2/chi + chi*l1l1*s - 2*chi*l1l2*s)*k2
        + (-4*k1l2*k2l1 + 2*k1l2*l1l1 + 2*k3l2*l1l1 + 2*k4l2*l1l1 + 2*l1l2*s)*k4 + (8*k1l1*k1l2
        + 4*k1l1*k1l2/chi + 4*k1l2*k2l1 + 4*k1l2*k2l1/chi - 4*k2l1*k3l2 - 4*k1l2*k4l1 - 4*k3l2*k4l1
        - 4*k2l1*k4l2 - 4*k4l1*k4l2 + 4*k1l1*l1l1 + 2*k1l1*l1l1/chi + 4*k2l1*l1l1 + 2*k2l1*l1l1/chi
        + 8*k1l1*l1l2 + 4*k1l1*l1l2/chi + 8*k2l1*l1l2 + 4*k2l1*l1l2/chi + 2*k1l1*l2l2/chi + 4*k2l1*l2l2
        + 2*k2l1*l2l2/chi - 2*chi*k1l1*s - 4*k1l2*s - 2*k1l2*s/chi - 2*chi*k2l1*s + 2*k3l2*s + 2*chi*k3l2*s
        + 2*k4l2*s + 2*chi*k4l2*s - 2*l1l1*s - l1l1*s/chi - 2*l1l2*s/chi + 4*chi*l1l2*s - l2l2*s
        - l2l2*s/chi + chi*s^2)*l1 + (2*k1l1*s + 2*chi*k1l1*s + 2*chi*k2l1*s - 2*k4l1*s - 2*l1l1*s
        - 2*chi*l1l1*s)*l2
        """,
        """
        (-4*k4l2*l1l1 - 2*k4l2*l1l1/chi - 8*k4l2*l1l2 - 4*k4l2*l1l2/chi + 6*k1l2*l2l2 + 2*k1l2*l2l2/chi
        + 2*k3l2*l2l2 - 2*k4l2*l2l2 - 2*k4l2*l2l2/chi + 4*l1l1*l2l2 + 2*l1l1*l2l2/chi + 8*l1l2*l2l2
        + 4*l1l2*l2l2/chi + 2*l2l2^2 + 2*l2l2^2/chi - 2*l2l2*s - 3*chi*l2l2*s)*k1 + (4*k1l2*k4l2
        + 4*k1l2*l2l2 + 2*k1l2*l2l2/chi - 2*k3l2*l2l2 - 2*k4l2*l2l2 + 2*l1l1*l2l2 + l1l1*l2l2/chi
        + 4*l1l2*l2l2 + 2*l1l2*l2l2/chi + 2*l2l2^2 + l2l2^2/chi - 3*chi*l2l2*s)*k2 + (4*k1l2^2 + 4*k1l2*k3l2
        + 4*k1l2*k4l2 + 4*k1l2*l1l1 + 2*k1l2*l1l1/chi + 8*k1l2*l1l2 + 4*k1l2*l1l2/chi + 2*k1l2*l2l2
        + 2*k1l2*l2l2/chi - 2*k3l2*l2l2 - 2*k4l2*l2l2 + 2*l1l1*l2l2 + l1l1*l2l2/chi + 4*l1l2*l2l2
        + 2*l1l2*l2l2/chi + 2*l2l2^2 + l2l2^2/chi + 2*l2l2*s)*k4 + (-4*k1l2^2 + 4*k1l2*k3l2/chi - 4*k3l2^2
        + 4*k1l2*k4l2 + 4*k1l2*k4l2/chi - 4*k3l2*k4l2 - 4*k1l2*l1l1 - 2*k1l2*l1l1/chi + 4*k3l2*l1l1
        + 2*k3l2*l1l1/chi - 8*k1l2*l1l2 - 4*k1l2*l1l2/chi + 8*k3l2*l1l2 + 4*k3l2*l1l2/chi - 2*k1l2*l2l2/chi
        + 4*k3l2*l2l2 + 2*k3l2*l2l2/chi - 2*k1l2*s - 2*k1l2*s/chi + 2*k3l2*s - 2*chi*k3l2*s - 2*chi*k4l2*s
        - 2*l1l1*s - l1l1*s/chi - 4*l1l2*s - 2*l1l2*s/chi - 3*l2l2*s - l2l2*s/chi - 2*chi*l2l2*s
        + chi*s^2)*l2
        """,
    ),
]
