"""OSiL, the XML format of Optimization Services."""
