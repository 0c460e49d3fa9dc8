"""The operators' console: a web page for a running service, or for a recording.

A source (`live`, `playback`) gives a `Moment`. The `views` turn that into words and points, and
the `page` only draws them.
"""
