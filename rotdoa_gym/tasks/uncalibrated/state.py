"""What the receiver keeps, beyond a fix's."""

from rotdoa_gym.compiled.jit import record_type
from rotdoa_gym.sensing.fusion import FUSION, MAX_VIEWS, VIEW
from rotdoa_gym.sensing.peak import PEAK
from rotdoa_gym.tasks.fix.state import FIX_RECEIVER_FIELDS

RECEIVER = record_type(
    **FIX_RECEIVER_FIELDS,
    views=(VIEW, MAX_VIEWS),
    has_view=bool,  # This orientation's peak has been sure, and is at `view_place`.
    view_place=int,
    fusion=FUSION,
    fused=PEAK,  # The best peak, with the fused direction and variance
    turned_over=bool,
)
