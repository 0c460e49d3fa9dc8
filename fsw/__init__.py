"""The flight service: a cyclic executive that estimates, plans and commands burns."""
