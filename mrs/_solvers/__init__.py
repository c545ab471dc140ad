"""Numerical methods. They know arrays of rates, and nothing of machines."""
