"""gridsql's SQL functions, typed for SQLAlchemy. docs/sql-reference.md describes each.

Any argument may be a column. One that is left out takes the SQL function's default.
"""

# ruff: noqa: F403 (each topic lists its functions in `__all__`)

from gridsql.orm.func._totals import *
from gridsql.orm.func.airspace import *
from gridsql.orm.func.beidou import *
from gridsql.orm.func.beidou3d import *
from gridsql.orm.func.coordinates import *
from gridsql.orm.func.covers import *
from gridsql.orm.func.datums import *
from gridsql.orm.func.f9 import *
from gridsql.orm.func.geosot import *
from gridsql.orm.func.nearby import *
from gridsql.orm.func.predicates import *
from gridsql.orm.func.projections import *
from gridsql.orm.func.references import *
