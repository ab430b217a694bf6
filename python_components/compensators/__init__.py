"""Cures for a sticking valve: blocks between controller and valve, and controllers made for friction."""
