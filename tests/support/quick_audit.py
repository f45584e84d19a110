"""The audit at the size that the tests run."""

from audit.catalogue import FAULTS


def audit_quickly(case):
    """The row keeps its claim, and the same runs would have shown each fault planted for it."""
    assert case.measure(case.quick, seed=0) <= case.epsilon
    planted = [fault for fault in FAULTS if fault.case == case.name]
    losses = {fault.name: fault.measure(case, case.quick, seed=0) for fault in planted}
    assert {name: loss for name, loss in losses.items() if loss <= case.epsilon} == {}
