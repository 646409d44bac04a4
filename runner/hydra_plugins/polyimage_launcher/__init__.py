"""Hydra's plug-ins for polyimage. Every Hydra program imports them, so they import little."""
