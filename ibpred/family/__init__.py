"""Kinematics, propagators, sectors and symmetries."""
