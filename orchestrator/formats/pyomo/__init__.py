"""Pyomo models, as objects or as the .py file that builds one."""
