-- Whether another install has committed since this transaction's snapshot, as can happen above READ COMMITTED. Each
-- install makes the record's function anew, and to_regprocedure sees the newest catalog in any snapshot.
(CASE WHEN has_schema_privilege(to_regnamespace('gridsql'), 'USAGE') THEN
    (SELECT oid FROM pg_proc WHERE pronamespace = to_regnamespace('gridsql') AND proname = '_installed')
    IS DISTINCT FROM to_regprocedure('gridsql._installed()')
ELSE false END)
