"""The shell around the flight core: sockets, the wall clock and files.

process -> node -> port, peers, publisher     who may say what, and to whom
                -> time_guard                 which time tags to believe
                -> pacer                      when a real-time cycle is due
                -> planner -> workers         the processes that plan, beside the cycle
                -> persistent_core -> core    one step of the flight core, made durable by
                     -> storage               the restart file and the recording
                     -> recovery              after a restart: the journal, and the orders it sent
"""
