"""Instances times competitors times seeds: run, check, compare."""
