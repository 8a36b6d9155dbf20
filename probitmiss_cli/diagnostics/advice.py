"""What the checks share: when a departure counts, and the advice that is true of any."""

from ..results.records import Test

# In standard errors. A larger bias takes a 95% interval's coverage below about 93%.
BIAS_THAT_MATTERS = 0.4


def rejects(test: Test | None, size: float) -> bool:
    return test is not None and test.p_value is not None and test.p_value < size


def evidence(test: Test) -> str:
    return "p < 0.001" if (test.p_value or 0) < 0.001 else f"p = {test.p_value:.3f}"


def complete_rows_serve(y: str) -> str:
    return f"--method complete, which needs no model of W but needs gaps that do not depend on {y}"
