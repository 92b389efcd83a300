"""The loops of the HRV figures."""
