"""All that a reviewer of composition must read: costs, their rules, and the only source of noise.

docs/proofs/filter.md has the proofs.
"""

from .allowance import Allowance, Neighbours
from .cohort import Cohort
from .coins import Bits, Coins, Secret
from .costs import Concentrated, Cost, Pure
from .filter import Partition, PrivacyFilter, Share
from .savings import Savings

__all__ = [
    "Allowance",
    "Bits",
    "Cohort",
    "Coins",
    "Concentrated",
    "Cost",
    "Neighbours",
    "Partition",
    "PrivacyFilter",
    "Pure",
    "Savings",
    "Secret",
    "Share",
]
