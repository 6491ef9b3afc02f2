"""Under `make sanitize` the kernels are many times slower, and ASan's allocator keeps freed blocks.

So the calls are made there, but their time and memory say nothing of the normal build.
"""

import os

SANITISED = "PERFORMABILITY_SANITIZER_REPORTS" in os.environ
