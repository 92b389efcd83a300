"""Fill gaps, marked by NaN.

Every function takes `y`, `max_gap`, `circular` and `axis`, and returns a `Filled`. Runs of NaN
longer than `max_gap` stay NaN; by default all are filled. For angles, `circular` is the whole
circle, such as 360. Known samples never change, and a note tells of values that leave their range.
Remove outliers first, or use `unspike.clean`, which does both at once.
"""

from unspike._public import publish as _publish
from unspike.fill._autoregressive import autoregressive
from unspike.fill._curves import constant, cubic, linear
from unspike.fill._low_rank import low_rank

__all__ = ["autoregressive", "constant", "cubic", "linear", "low_rank"]

_publish(globals())
