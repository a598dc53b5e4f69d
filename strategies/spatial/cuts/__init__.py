"""The families of cuts. Each is the module of its name in `options.FAMILIES`, with `build(relaxation) -> Separator`."""
