from performability._core.checks import Floats, Numbers
from performability._core.threads import Poll

def harmonics(angles: Floats, sizes: Floats, terms: int, poll: Poll) -> Numbers: ...
