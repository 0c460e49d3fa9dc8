"""Station keeping by model-predictive control on orbit-averaged elements; see docs/keeping.md."""
