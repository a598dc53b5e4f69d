"""Small model files for tests."""


def nl(objective="n0", rows=(), logical=(), bounds=("0 -4 4", "0 -4 4"), integers=0, defined=0, before=""):
    """`rows` are pairs of an expression and its sides. Blanks part records, `_` is a blank and `~` is `_`."""
    n = len(bounds)
    header = f"g3 1 1 0\n {n} {len(rows)} 1 0 0 {len(logical)}\n {len(rows)} 1\n 0 0\n {n} {n} {n}\n 0 0 0 1\n"
    header += f" 0 0 {integers} 0 0\n 0 0\n 0 0\n {defined} 0 0 0 0\n"
    words = [before, *(f"C{i} {body}" for i, (body, _) in enumerate(rows))]
    words += [*(f"L{i} {body}" for i, body in enumerate(logical)), f"O0_0 {objective}"]
    lines = [word.replace("_", " ").replace("~", "_") for word in " ".join(words).split()]
    lines += ["r", *(sides for _, sides in rows)] if rows else []
    return header + "\n".join([*lines, "b", *bounds]) + "\n"


OSIL = """<?xml version="1.0" encoding="UTF-8"?>
<osil xmlns="os.optimizationservices.org">
<instanceData>
<variables numberOfVariables="4">
<var name="débit" lb="-INF" ub="4" init="1.5"/>
<var name="k" type="I" ub="5"/>
<var type="D" lb="2" ub="3" mult="2"/>
</variables>
<objectives><obj maxOrMin="max" constant="1e-1" numberOfObjCoef="2"><coef idx="0">1</coef><coef idx="1">2</coef></obj>
</objectives>
<constraints numberOfConstraints="2">
<con name="budget" ub="7" constant="1"/>
<con name="curve" lb="0.5"/>
</constraints>
<linearConstraintCoefficients numberOfValues="4">
<start><el mult="5" incr="1">0</el></start>
<rowIdx><el mult="3">0</el><el>1</el></rowIdx>
<value><el mult="4">1</el></value>
</linearConstraintCoefficients>
<quadraticCoefficients numberOfQuadraticTerms="1"><qTerm idx="-1" idxOne="1" idxTwo="1" coef="-0.25"/>
</quadraticCoefficients>
<nonlinearExpressions numberOfNonlinearExpressions="1">
<nl idx="1"><ln><plus><variable idx="1" coef="2"/><number value="1"/></plus></ln></nl>
</nonlinearExpressions>
</instanceData>
</osil>
"""
