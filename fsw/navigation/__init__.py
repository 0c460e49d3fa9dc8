"""Navigation: one reduced-dynamic Kalman filter for each spacecraft, which takes in its burns.

A spacecraft near another is filtered as its difference from that one, its base. The errors that
the two share then cancel, and the work grows only in step with the number of spacecraft.
"""
