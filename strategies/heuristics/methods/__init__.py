"""One heuristic a module, each a class `Method` that meets `kit.Heuristic` and has a line in `options.METHODS`."""
