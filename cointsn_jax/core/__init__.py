from ._bootstrap import *
from ._imols import *
from ._normalizers import *
from ._sieve import *
from ._resampling import *
from ._limit import *
