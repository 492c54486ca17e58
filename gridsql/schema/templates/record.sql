-- What an install records of itself: the revision, a hash of sql/, the schema of PostGIS, and a fingerprint of each
-- function by its signature. It is JSON in the body of one function. Unlike a table's rows, it is in a dump of the
-- schema alone, and logical replication does not carry it to a database that has other functions.
(SELECT substring(prosrc FROM '[{].*[}]')::jsonb FROM pg_proc
 WHERE pronamespace = to_regnamespace('gridsql') AND proname = '_installed')
