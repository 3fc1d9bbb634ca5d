"""Fields, modules and reconstruction. Knows no physics."""
