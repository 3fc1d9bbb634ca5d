"""From equations to masters and tables."""
