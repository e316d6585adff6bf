"""Writes curves as SVG and DXF."""
