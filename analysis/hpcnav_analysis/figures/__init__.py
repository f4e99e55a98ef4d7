"""Figures, drawn through the object interface of matplotlib."""
