"""The texts of the AMPL protocol that both the file formats and the adapter for AMPL solvers need."""
