"""The stored keys of the objects that are only seen."""

from fsw.navigation.objects.relative_filter import RelativeFilter
from fsw.navigation.objects.track import Channel, ObjectTrack
from fsw.snapshot.layout import Layout

LAYOUTS = [
    Layout(
        ObjectTrack,
        """index observer filter bearings ranges acquired_s is_range_known is_contradicted is_lost
            prior_range_m log doubted_s noise_gain latency_s trusted first_burn is_range_held
            mean_drag_m2_kg mean_drag_span_s""",
    ),
    Layout(RelativeFilter, "time_s x p"),
    Layout(Channel, "accepted_s heard_s rejections last trend"),
]
