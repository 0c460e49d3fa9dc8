"""Navigation: one Kalman filter for each spacecraft, which takes in its burns.

A spacecraft near another is filtered as its difference from that one, its base. The noise that
the two share then cancels, and the work grows only in step with the number of spacecraft.
"""
