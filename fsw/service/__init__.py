"""The shell around the flight core: sockets, the wall clock and files.

process -> node -> port, peers, publisher     who may say what, and to whom
                -> pacer                      when a real-time cycle is due
                -> flight -> core             one step, made durable by
                          -> checkpoint, recording
"""
