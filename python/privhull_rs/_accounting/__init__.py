"""Costs, budgets and the ledger file."""
