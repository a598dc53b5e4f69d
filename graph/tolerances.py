"""The tolerances that more than one module needs."""

FEASIBILITY = 1e-6  # a row or a bound may be violated by this much...
FEASIBILITY_RELATIVE = 1e-9  # ...plus this share of its largest term
VISIBLE_SHARE = 5e-6  # but at most this share of 1, its value or a linear term, as other tools judge it...
CANCELLATION = 1e-12  # ...unless that is below this share of nonlinear terms that cancel
GIVE = 0.2 * FEASIBILITY  # data rounded to a few digits can leave an LP with points only within this of its rows
INTEGRALITY = 1e-6  # a value this close to an integer counts as one
UNBOUNDED = 1e15  # an objective below minus this size is unbounded
INFINITE_BOUND = 1e20  # modelling systems write "no bound" as a number of at least this size
