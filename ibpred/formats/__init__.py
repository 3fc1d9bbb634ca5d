"""Specs, Kira files, expressions and writers: the only place that knows text."""
