"""Assembles pencils from functions, and takes them through the three stages."""
