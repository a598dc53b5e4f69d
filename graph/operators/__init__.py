"""Functions of one argument: one `.pxi` file each, registered in `table.pyx`."""
